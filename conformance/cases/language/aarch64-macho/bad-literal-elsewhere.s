# A literal load has no relocation.
	ldr x0, _d
	.data
_d:
