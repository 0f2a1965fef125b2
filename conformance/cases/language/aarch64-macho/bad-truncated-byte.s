# A number too large for its directive.
	.byte 256
