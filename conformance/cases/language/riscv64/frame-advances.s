# Which advances get relocations: those over code that may shrink, and those where one of gas's blocks ends.
	.macro advance code:vararg
	\code
	.cfi_adjust_cfa_offset 16
	.endm
	.cfi_startproc
	advance lui a0, 1
	advance lui a0, 0x100
	advance li a0, 0x12345678
	advance jal elsewhere
	advance lla a0, object
	advance lga a0, object
	advance addi a0, a0, %lo(object)
	advance .p2align 3
	advance .skip 4
	advance .word 0x13
	.rept 60
	.rept 30
	addi a0, a1, 100
	nop
	.endr
	.cfi_adjust_cfa_offset 16
	.endr
	.cfi_endproc
