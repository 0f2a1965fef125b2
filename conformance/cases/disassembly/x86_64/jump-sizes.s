# Jumps at the edge of their reach, which keep their size only if the text says so.
	.p2align 6
	.type	first, @function
first:	jmp	1f
	.fill	61, 1, 0xc3
	.p2align 4
	.type	second, @function
second:	.fill	63, 1, 0xc3
	.p2align 1
1:	{disp32} jmp 2f
	{disp32} jne 3f
	.fill	120, 1, 0xc3
2:	.fill	6, 1, 0xc3
3:	{disp32} jmp 3b
	jmp	exported@PLT
	jmp	4f+1
4:	mov	$0xc3c3c3c3, %eax
	jrcxz	outside
	.globl	exported
exported:
	ret
	.p2align 8
	ret
