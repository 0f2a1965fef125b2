# Compact unwinding without a frame pointer, for a small and a large stack.
_a: .cfi_startproc
	pushq %r15
	.cfi_def_cfa_offset 16
	pushq %rbx
	.cfi_def_cfa_offset 24
	pushq %rbp
	.cfi_def_cfa_offset 32
	subq $4000, %rsp
	.cfi_def_cfa_offset 4032
	.cfi_offset %rbp, -32
	.cfi_offset %rbx, -24
	.cfi_offset %r15, -16
	.cfi_endproc
_b: .cfi_startproc
	nop
	.cfi_def_cfa_offset 64
	.cfi_offset %r12, -56
	.cfi_offset %rbx, -48
	.cfi_offset %r15, -40
	.cfi_offset %r13, -32
	.cfi_offset %rbp, -24
	.cfi_offset %r14, -16
	.cfi_endproc
