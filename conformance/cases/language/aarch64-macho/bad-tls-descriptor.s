# A relocation that only ELF has.
	.tlsdesccall _a
	blr x1
