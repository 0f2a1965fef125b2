# Frames in __debug_frame too.
	.cfi_sections .eh_frame, .debug_frame
_a: .cfi_startproc
	nop
	.cfi_def_cfa_offset 16
	.cfi_endproc
_b: .cfi_startproc
	nop
	.cfi_endproc
