# Checksums are left out unless every file has one.
	.file 0 "/d" "a.c" md5 0x00112233445566778899aabbccddeeff
	.file 1 "<stdin>"
	.loc 0 1
	nop
