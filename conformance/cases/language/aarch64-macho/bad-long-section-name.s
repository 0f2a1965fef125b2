# A section name has 16 bytes at most.
	.section __TEXT,__abcdefghijklmnopq
