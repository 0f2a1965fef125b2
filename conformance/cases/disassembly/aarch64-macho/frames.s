# Frames that have only a compact entry, and one that needs DWARF.
_throws:
Lbegin:	.cfi_startproc
	.cfi_personality 0x9b, ___gxx_personality_v0
	.cfi_lsda 0x10, Ltable
	nop
	.cfi_def_cfa w29, 16
	.cfi_offset w30, -8
	.cfi_offset w29, -16
	.cfi_offset w19, -24
	.cfi_offset w20, -32
Lcall:	bl	_outside
Lend:	.cfi_endproc
_unusual:
	.cfi_startproc
	nop
	.cfi_same_value w19
	ret
	.cfi_endproc
_frameless:
	.cfi_startproc
	sub	sp, sp, #32
	.cfi_def_cfa_offset 32
	ret
	.cfi_endproc
	.section __TEXT,__gcc_except_tab
table:
Ltable:	.byte	0xff, 0xff, 1
	.uleb128 Lsites_end-Lsites
Lsites:	.uleb128 Lcall-Lbegin, Lend-Lcall, 0, 0
Lsites_end:
next:	.byte	0
	.subsections_via_symbols
