	.globl start
start:	bl outside
	b below
	b.ne outside+8
	cbz x0, below
	tbz x0, 40, outside
	bl exported
	adr x0, table+1
	adr x0, below+3
	ldr x1, counter
	adrp x2, outside+0x12345
	adrp x2, below
	adrp x2, :pg_hi21_nc:table
	add x2, x2, :lo12:table+5
	ldrb w3, [x2, :lo12:table+1]
	ldrh w3, [x2, :lo12:table+2]
	ldr w3, [x2, :lo12:table+4]
	ldr x3, [x2, :lo12:table+8]
	ldr q3, [x2, :lo12:table+16]
	movz x4, :abs_g3:huge
	movk x4, :abs_g2_nc:huge
	movk x4, :abs_g1_nc:huge
	movk x4, :abs_g0_nc:huge
	movz x4, :abs_g2:outside
	movz x4, :abs_g1:outside
	movz x4, :abs_g0:tiny
	movz x4, :abs_g0_s:tiny-200
	movn x4, :abs_g1_s:outside
	movz x4, :abs_g2_s:tiny-0x300000000
	movz x4, :prel_g0:outside
	movz x4, :prel_g1:below
	movz x4, :prel_g2:below
	movz x4, :prel_g3:huge
	movk x4, :prel_g2_nc:huge
	movk x4, :prel_g1_nc:huge
	movk x4, :prel_g0_nc:huge
	ldr x5, =huge
	.globl exported
exported:
	ret
	.data
	.balign 8
counter: .xword start, below - .
	.word outside, below - .
	.hword tiny, start - .
	.section .rodata
	.balign 16
table:	.word exported - table
