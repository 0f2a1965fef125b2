# No relocation corrects a signed LEB128.
1:	call elsewhere
2:	.data
	.sleb128 2b - 1b
