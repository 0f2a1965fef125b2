# A use keeps the value that its symbol had then.
_a: nop
_b: nop
_x = _a
	.data
	.quad _x
_x = _b
	.quad _x
n = 1
	.byte n
n = 2
	.byte n
