# Numbered arguments, blanks in arguments, and case in names.
	.macro two
	.byte $0, $1, $n
	.endmacro
	two 1, 2 + 3
	.macro Up a, b=4
	.byte \a, \b
	.endm
	.macro up a
	.byte 9
	.endm
	Up (1 + 2) * 3
	up
	.irpc c, 123
	.byte \c
	.endr
	.macros_on
