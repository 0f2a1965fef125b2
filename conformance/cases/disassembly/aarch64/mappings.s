// Data among code, repeated mapping symbols, extensions, and words that no text gives.
	.arch	armv8.5-a+sve2+sha3
	eor3	v0.16b, v1.16b, v2.16b, v3.16b
	ptrue	p0.b
	sb
	.inst	0x90000020, 0xffffffff
	ldr	x0, =outside
	.subsection 1
	ret
	.previous
	b	1f+2-2
1:	.ltorg
	.byte	1
	.p2align 4
	.reloc	., R_AARCH64_CALL26, local
	bl	.
local:	adrp	x0, :tlsdesc:slot
	.tlsdesccall slot
	blr	x1
	.variant_pcs local
	.data
	nop
