# Seven bytes cannot be filled with two-byte words.
	nop
	.balignw 8, 0x1234
