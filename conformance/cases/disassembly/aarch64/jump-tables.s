// The dispatches of gcc and of clang, the second with its table's address taken far ahead.
	.type	choose, %function
choose:	adrp	x9, .Lsecond
	add	x9, x9, :lo12:.Lsecond
	b	1f
.Lback:	ret
1:	adrp	x1, .Lfirst
	add	x1, x1, :lo12:.Lfirst
	ldrb	w1, [x1, w0, uxtw]
	adr	x2, .Lbase
	add	x1, x2, w1, sxtb #2
	br	x1
.Lbase:	ret
.Lnext:	adr	x10, .Lzero
	ldrh	w11, [x9, x8, lsl #1]
	add	x10, x10, x11, lsl #2
	br	x10
.Lzero:	ret
.Lone:	ret
	.size	choose, .-choose
	.section .rodata
.Lfirst:
	.byte	(.Lback-.Lbase)/4, (.Lnext-.Lbase)/4
.Lsecond:
	.short	(.Lzero-.Lzero)/4, (.Lone-.Lzero)/4
