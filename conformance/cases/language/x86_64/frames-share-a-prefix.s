# A frame reuses the newest CIE whose rules it starts with.
	.irp opening, ".cfi_def_cfa_offset 16", "", ".cfi_def_cfa_offset 32", ".cfi_def_cfa_offset 16; .cfi_offset 3, -16"
	.cfi_startproc
	\opening
	nop
	.cfi_endproc
	.endr
