# A private label cannot be imported.
	.quad Lnope
