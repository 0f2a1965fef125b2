# flags: -R
	nop
	.data
x:	.byte 1
	.section .data
	.byte 2
	.text
	ret
