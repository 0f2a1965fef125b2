# An alias takes the type and size that its symbol has at that point, even with an offset.
	.type early, @function
	.size early, 4
	inside = early + 1
	plain = late + 1
	same = late
	.type late, @object
early:	.long 0
late:	.long inside, plain, same
