# An operand that a comma announces is zero, except between two commas of an alignment.
	.byte 1
	.p2align 3,
	.byte 2
	.balign 8, ,
	.fill 2,
	.fill 2,,3
	.fill 2,1,
	.ds.x 1
