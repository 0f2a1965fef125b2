# Padding after a filler of no bytes.
	nop
	.skip 0, 1
	.p2align 4
	nop
	.fill 0
	.p2align 4
	nop
	.fill 2, 0
	.p2align 4
	nop
	.skip 0
	.p2align 4
	nop
	.ascii ""
	.p2align 4
