# An alias takes the description of what it stands for.
	.globl _w
	.weak_definition _w
_w: nop
Lx: nop
	.set _a1, _w
_a2 = _w
	.globl _a3
	.set _a3, _w
	.set _a4, _w+4
	.set _a5, Lx
_a6 = Lx+4
	.set _a7, .
	.set _a8, _later
	.private_extern _a9
_a9 = _w
	.alt_entry _later
_later: nop
La = _w
Lb = _ext
	.data
	.quad _a1,_a2,_a3,_a4,_a5,_a6,_a7,_a8,_a9,La,Lb,_later,Lb+4
