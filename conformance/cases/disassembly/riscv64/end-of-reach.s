# Branches that reach only while they are short, as LLVM lays them out. gas would make them long.
	.globl	first, second, third
	.rept	2100
	nop
	.endr
	.reloc	., R_RISCV_RVC_BRANCH, first
	.insn	2, 0xcd7d
	.rept	126
	nop
	.endr
first:	.reloc	., R_RISCV_RVC_JUMP, second
	.insn	2, 0xaffd
	.rept	1022
	nop
	.endr
second:	beqz	a0, third
	nop
third:	ret
