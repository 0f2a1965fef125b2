# Where LLVM's encoding is not gas's.
	vpxor %xmm8, %xmm1, %xmm2
	vaddps %ymm9, %ymm1, %ymm2
	vaddss %xmm8, %xmm1, %xmm2
	vpsubb %xmm8, %xmm1, %xmm2
	vcmpeqps %xmm8, %xmm1, %xmm2
	vcmpps $1, %xmm8, %xmm1, %xmm2
	{vex3} vpor %xmm8, %xmm1, %xmm2
	xchg %rcx, %r9
	xchg %dl, %bh
	rep movsw
	mov %ds, %rax
	lar %r8, %r12
	sldt %rsp
	shl $-3, %dx
	vroundps $-127, (%rax), %ymm2
	.p2align 7
	.nops 20, 4
