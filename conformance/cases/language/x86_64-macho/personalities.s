# Personality routines, and frames that only DWARF can describe.
_a: .cfi_startproc
	.cfi_personality 155, _my_personality
	.cfi_lsda 16, Lex
	nop
	.cfi_def_cfa_offset 16
	.cfi_endproc
_b: .cfi_startproc
	.cfi_signal_frame
	nop
	.cfi_escape 1
	.cfi_endproc
_c: .cfi_startproc simple
	nop
	.cfi_undefined 1
	.cfi_endproc
_d: .cfi_startproc
	.cfi_personality 155, ___gxx_personality_v0
	.cfi_lsda 16, Lex
	nop
	.cfi_endproc
_e: .cfi_startproc
	.cfi_personality 155, ___gcc_personality_v0
	nop
	.cfi_def_cfa_offset 1600000
	.cfi_endproc
_f: .cfi_startproc
	nop
	.cfi_adjust_cfa_offset 16
	.cfi_offset 70, 16
	.cfi_restore 70
	.cfi_return_column 3
	.cfi_endproc
	.section __TEXT,__gcc_except_tab
GCC_except_table0:
Lex: .byte 1
