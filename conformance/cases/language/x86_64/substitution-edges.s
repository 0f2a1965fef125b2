# Empty lists, and names joined by an ampersand.
	.irpc c, ""
	.byte 1
	.endr
	.irp value
	.byte 2
	.endr
	.altmacro
	.macro join a, b
	.ascii "a&b a&_x"
	.endm
	join p, q
