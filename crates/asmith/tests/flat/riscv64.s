	.globl start
start:	call outside
	tail below
	jal outside
	j below
	beqz a0, exported
	blt a0, a1, .Laligned
	bne a0, a1, outside
	.balign 16
.Laligned:
	lla a0, table
	lw a1, counter
	sw a1, counter+4, t0
	j 2f
1:	addi a3, a3, %pcrel_lo(2f)
	ret
	.balign 32
2:	auipc a3, %pcrel_hi(outside+0x7fc)
	j 1b
	lui a2, %hi(outside+0x800)
	addi a2, a2, %lo(outside+0x800)
	sd a2, %lo(table)(a2)
	.subsection 1
	nop
	.balign 8
.Lcold:	j .Laligned
	.subsection 0
	.balign 8, 0
	.org 0xa0
	.globl exported
exported:
	j .Lcold
	.subsection 1
	.balign 32
	.data
counter: .word 1, outside
	.dword huge, .Lcold
	.byte exported - start
	.half .Lcold - .Laligned
	.word start - exported
	.dword below - start
	.uleb128 exported - .Laligned
	.section .rodata
	.balign 4
table:	.word .Laligned - table, .Lcold - table
