# Whether padding follows data or an instruction is kept for each subsection.
	ret
	.subsection 1
	.byte 1
	.previous
	.p2align 3
	.byte 2
	.subsection 2
	.p2align 4
	ret
	.previous
	.p2align 4
