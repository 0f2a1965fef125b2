# adr has no relocation.
	adr x0, _ext
