# A line record that nothing follows gets no row, whatever the assembler writes next.
	.file 1 "a.c"
_f:
	.cfi_startproc
	.loc 1 2 3
	nop
	.loc 1 4 5
	.cfi_endproc
