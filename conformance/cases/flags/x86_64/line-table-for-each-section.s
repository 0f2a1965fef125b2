# flags: --gdwarf-sections
	.file 1 "a.c"
	.section .text.f,"ax"
	.loc 1 1
	nop
	.text
	.loc 1 2
	nop
	.section .text.g,"axG",@progbits,g,comdat
	.loc 1 3
	nop
	.section foo,"ax"
	.loc 1 4
	nop
	.section .debug_info
	.byte 0
