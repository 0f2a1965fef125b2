# Relocations against numeric labels.
_a: nop
1: nop
_b: nop
	.data
	.quad 1b, 1f
	.cstring
1: .asciz "x"
