# Branches within an atom and to others.
_a: b _b
	bl _b+8
	b Lc
	b.eq Lc
	adr x0, Lc
	ldr x0, Lc
	bl _a
	b.ne _a
	cbz x0, 1f
	b Lother
_b: nop
Lc: nop
1: b .+8
	.section __TEXT,__o,regular,pure_instructions
	nop
Lother: ret
	.subsections_via_symbols
