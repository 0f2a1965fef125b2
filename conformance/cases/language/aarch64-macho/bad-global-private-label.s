# A private label cannot be exported.
	.globl Lfoo
Lfoo:
