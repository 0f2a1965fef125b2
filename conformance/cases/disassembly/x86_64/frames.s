# Frames that take turns among sections, in both tables, and an exception table.
	.cfi_sections .eh_frame, .debug_frame
hot:	.cfi_startproc
	.cfi_personality 0x9b, personality
	.cfi_lsda 0x1b, .Ltable
	push	%rbx
	.cfi_adjust_cfa_offset 8
.Lfrom:	call	outside
.Lto:	ret
.Lpad:	ud2
	.cfi_endproc
	.section .text.unlikely,"ax",@progbits
cold:	.cfi_startproc
	.cfi_def_cfa_offset 16
	.cfi_offset %rbx, -16
	ud2
	.cfi_escape 0x2e, 0x10
	.cfi_endproc
	.text
empty:	.cfi_startproc
	.cfi_endproc
last:	.cfi_startproc
	.p2align 0
	.cfi_remember_state
	.skip	300, 0xc3
	.cfi_offset 70, 16
	.cfi_restore 70
	.cfi_restore_state
	.cfi_escape 0, 0, 0, 0, 0, 0, 0, 0, 0
	.cfi_endproc
	.section .gcc_except_table,"a",@progbits
.Ltable:
	.byte	0xff, 0xff, 1
	.uleb128 2f-1f
1:	.uleb128 .Lfrom-hot, .Lto-.Lfrom, .Lpad-hot, 0
2:
