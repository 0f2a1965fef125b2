# Frames with and without a compact entry, and a call site that ends where the next function starts.
_throws:
Lbegin:	.cfi_startproc
	.cfi_personality 0x9b, ___gxx_personality_v0
	.cfi_lsda 0x10, Ltable
	push	%rbx
	.cfi_def_cfa_offset 16
	.cfi_offset %rbx, -16
Lcall:	call	_outside
	int3
Lend:	.cfi_endproc
_leaf:	.cfi_startproc
	ret
	.cfi_endproc
_unusual:
	.cfi_startproc
	sub	$24, %rsp
	.cfi_def_cfa_offset 32
	.cfi_same_value %rbx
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
