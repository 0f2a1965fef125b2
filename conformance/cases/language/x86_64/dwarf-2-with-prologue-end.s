# flags: --gdwarf-2
# What DWARF 2 cannot say raises the version.
	.file 1 "a.c"
	.loc 1 1 0 prologue_end
	nop
	.section .debug_info
	.byte 0
