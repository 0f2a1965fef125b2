# Each size of branch on both sides of its reach, and the targets that are never taken to be near.
	.macro over gap, branch:vararg
	\branch 1f
	.skip \gap
1:
	.endm
	.irp gap, 252, 254, 4090, 4092
	over \gap, beqz a0,
	over \gap, blt a0, a1,
	.endr
	over 2044, j
	over 2046, j
back:	.skip 4096
	bnez s0, back
	c.beqz s1, back
	beqz a0, elsewhere
	.weak maybe
maybe:	j maybe
	.insn cb C1, 6, a0, back
	.insn b BRANCH, 5, a0, a1, back
