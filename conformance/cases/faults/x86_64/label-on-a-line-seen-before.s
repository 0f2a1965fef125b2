# A line that recurs must place its label each time.
	nop
.L1:
	.cfi_startproc
	.rept 3
	1:jmp .L1
	.long 1b - .L1
	jmp 2f
	2:ret
	.long 2b - .L1
	jmp 3f
	3:.p2align 1
	.long 3b - .L1
	jmp 4f
	4:.long 5
	.long 4b - .L1
	jmp 5f
	5:.cfi_def_cfa_offset 16
	.long 5b - .L1
	movl $.L1+(1b-.L1), %eax
	.endr
	.cfi_endproc
