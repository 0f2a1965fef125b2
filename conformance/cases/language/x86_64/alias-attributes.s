# An alias takes the type and size of its symbol, but a later symbol plus an offset gives neither.
	.data
	.set before_inside, table + 4
	.set before, table
	.type table, @object
	.size table, 12
table:	.long 1, 2, 3
	.set after_inside, table + 4
	.set after, table
	.set indirect, before
