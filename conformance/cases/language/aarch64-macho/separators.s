# Comments and separators, in macros too.
	.macro m
	nop %% nop ; ret
	.endm
	m %% ret
	.byte 1 %% .byte 7 % 4
	.ascii ";%%" ; x
	mov w0, #';'
