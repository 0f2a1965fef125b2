# A section's size is rounded up to its alignment, but its debug information ends with its code.
	.file 1 "a.c"
	.loc 1 1
	nop
	.p2align 5
	.loc 1 2
	ret
	.section .text.other, "ax"
	.subsection 1
	.loc 1 4
	ret
	.subsection 0
	.p2align 4
	.loc 1 3
	nop
# With a unit of its own, the object names no directory.
	.section .debug_info
	.byte 0
