# flags: -march=rv64i -mabi=lp64
# ISA strings in attributes, mapping symbols and the header's flags.
	.attribute arch, "rv64i2p0m_zba1p3_xacme2p0"
	.attribute Tag_RISCV_stack_align, 16
	.attribute 101, "text"
	mul a0, a0, a1
	.option push
	.option arch, +c, +zcb, +ztso
	mul a0, a0, a1
	.option norvc
	.p2align 2
	mul a0, a0, a1
	.byte 1
	.p2align 2
	.option arch, rva23s64_zicfilp
	tail elsewhere
	.option pop
	csrr a0, mstatus
