# A frame with a signed return address.
_a: .cfi_startproc
	.cfi_b_key_frame
	pacibsp
	.cfi_negate_ra_state
	.cfi_endproc
