# A long branch that would reach if it were short. gas would shorten it here, at the start of a section.
	.option	norelax
	.insn	4, 0x10050063
	.rept	126
	nop
	.endr
	bnez	a0, 1f
	nop
1:	ret
