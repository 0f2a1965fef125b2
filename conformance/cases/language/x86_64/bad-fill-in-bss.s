# A section without bytes holds only zeros.
	.bss
	.fill 2, 1, 1
