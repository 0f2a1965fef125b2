# flags: -mno-arch-attr
# The numbers of an exception table have no relocations, and the first mapping symbol is not that of the flags.
	.option	arch, +zbb
	.p2align 2
f:	.cfi_startproc
	.cfi_personality 0x9b, personality
	.cfi_lsda 0x1b, .Ltable
	beqz	a0, 1f
	call	outside
1:	.reloc	., R_RISCV_HI20, outside+0x1000
	lui	a0, 0
	lui	a0, %hi(outside+0x1000)
	.cfi_endproc
	.section .gcc_except_table,"a"
.Ltable:
	.byte	0xff, 0xff, 3, 0
