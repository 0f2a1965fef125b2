# This is not .elseif.
	.if 0
	.else if 1
	.endif
