# Without .subsections_via_symbols, any symbol of the section is in reach.
_a: b _b
	b.eq _b
	adr x0, _b
	.globl _w
	.weak_definition _w
	bl _w
_b: nop
_w: nop
