# Each directive that sets a bit of n_desc.
	.desc _a, 0x10
	.reference _r
	.lazy_reference _l
	.no_dead_strip _a
	.symbol_resolver _a
	.cold _c
	.weak_def_can_be_hidden _c
	.globl _c
	.private_extern _p
	.weak_reference _w
	.comm _m,8,3
	.private_extern _m
	.comm _z,0
	.globl _u
_a: nop
_c: nop
	"_q x": nop
	.globl "_q x"
	.quad _w
