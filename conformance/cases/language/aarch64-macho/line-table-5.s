# A DWARF 5 line table, in which every .loc makes a row.
	.file 0 "/d" "a.c" md5 0x00112233445566778899aabbccddeeff
	.file 1 "/d" "inc/b.h" md5 0x00112233445566778899aabbccddee00
	.file 2 "/e" "c.h" md5 0x00112233445566778899aabbccddee01
	.file 3 "f/c.h" md5 0x00112233445566778899aabbccddee01
	.loc 0 3 4 prologue_end
	nop
	.loc 1 0 0 is_stmt 0 discriminator 3
	nop
	.loc 2 7
	.loc 3 8 1 isa 1
	.long 0
	.loc 3 9 1 epilogue_begin
	nop
	.section __DWARF,__debug_line,regular,debug
Lline_table_start0:
