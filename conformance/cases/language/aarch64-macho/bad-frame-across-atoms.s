# A symbol between two rules of a frame.
_a: .cfi_startproc
	nop
	.cfi_def_cfa_offset 16
_b: nop
	.cfi_def_cfa_offset 32
	.cfi_same_value 3
	.cfi_endproc
	.subsections_via_symbols
