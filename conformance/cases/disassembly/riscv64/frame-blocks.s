# Long frames, in which gas relocates the advances that one of its blocks of memory ends in.
	.rept	3
	.p2align 1
	.p2align 1
	.cfi_startproc
	.rept	40
	call	outside
	.rept	9
	addi	a0, a1, 100
	addi	a0, a1, 100
	.cfi_undefined a0
	.endr
	.endr
	.cfi_endproc
	.endr
