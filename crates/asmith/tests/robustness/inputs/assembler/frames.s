.cfi_sections .eh_frame, .debug_frame
.cfi_startproc
.cfi_def_cfa 7, 16
.skip 4
.cfi_adjust_cfa_offset 8
.cfi_rel_offset 3, 8
.cfi_offset 6, -16
.cfi_val_offset 5, -8
.cfi_escape 1
.cfi_return_column 2
.cfi_lsda 3, a + 4
nop
.cfi_endproc
