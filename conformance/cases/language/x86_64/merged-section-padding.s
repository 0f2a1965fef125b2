# A merged section is padded to its entry size, and keeps its own alignment.
	.section .whole,"aM",@progbits,8
	.quad 1
	.section .short,"aM",@progbits,8
	.long 1
	.section .empty,"aM",@progbits,8
