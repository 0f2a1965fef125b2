# Position-independent code, and relocations that the plain spelling would not give.
	call	thunk
	add	$_GLOBAL_OFFSET_TABLE_, %ebx
	call	1f
1:	pop	%ecx
	add	$_GLOBAL_OFFSET_TABLE_+(.-1b), %ecx
	lea	variable-1b(%ecx), %eax
	lea	variable@GOTOFF+4(%ebx), %eax
	add	$variable@GOTOFF, %eax
	.reloc	.+2, R_386_GOT32, outside
	{disp32} mov 0(%ebx), %eax
	.reloc	.+1, R_386_PC32, thunk
	.byte	0xe8
	.long	-4
	lea	slot@TLSDESC(%ebx), %eax
	call	*slot@TLSCALL(%eax)
thunk:	ret
	.code16
	mov	$variable, %ax
	call	outside
	.data
	.long	0
variable:
	.long	1b@GOTOFF, outside-., 1b-.
