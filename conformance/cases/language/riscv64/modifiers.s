# The thread-local models, addends, and modifiers of numbers.
	la.tls.gd a0, slot
	la.tls.ie a0, slot + 8
1:	auipc a0, %tlsdesc_hi(slot)
	ld a1, %tlsdesc_load_lo(1b)(a0)
	addi a0, a0, %tlsdesc_add_lo(1b)
	jalr t0, a1, %tlsdesc_call(1b)
	lui a0, %tprel_hi(slot + 0x1008)
	auipc a0, %got_pcrel_hi(object)
	lga a0, object
	lw a0, (%lo(object))(a0)
	sw a0, %LO(object + 4) + 4(a0)
	lui a0, %hi(later)
	addi a0, a0, %lo(later)
	jump object, t1
	call f1
	lw a0, s1
	.set later, 0x12345
	.variant_cc f1
	.section .debug_info
	.dtprelword slot + 4
	.dtpreldword slot
