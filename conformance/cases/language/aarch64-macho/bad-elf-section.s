# A section needs a segment.
	.section .text
