# A condition takes an undefined symbol as different from all else, but a later size waits for its labels.
	.if missing == 1 || missing == other
	.byte 1
	.elseif missing != other && missing == missing
	.byte 2
	.endif
	.skip -(first == second), 3
first:
second:
