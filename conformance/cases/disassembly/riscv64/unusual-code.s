# Forms that the plain spelling would compress or relax, and code among data.
	.option	pic
	la	a0, outside
1:	auipc	a1, %got_pcrel_hi(outside)
	ld	a1, %pcrel_lo(1b)(a1)
	call	t0, outside
	jump	outside, t3
	tail	outside
	.insn	4, 0x00050513
	.insn	4, 0x00050463
	.insn	b BRANCH, 0, a0, zero, 1b
	.insn	6, 0x1f
	jal	zero, 1b
	beqz	a0, outside
2:	auipc	a0, %tlsdesc_hi(slot)
	ld	a1, %tlsdesc_load_lo(2b)(a0)
	addi	a0, a0, %tlsdesc_add_lo(2b)
	jalr	t0, a1, %tlsdesc_call(2b)
	.byte	1
	.p2align 3
	.option	push
	.option	norelax
	.p2align 5
	.option	pop
	.variant_cc outside
	.section .rodata
3:	lla	a0, 4f
	bnez	a0, 3b
4:	.quad	3b
	.dtpreldword slot
