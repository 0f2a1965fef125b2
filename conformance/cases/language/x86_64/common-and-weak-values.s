# Common storage declared twice and for the large model, and a weak number that is defined after its use.
	.comm twice, 4
	.comm twice, 8
	.largecomm far, 40, 8
	.local near
	.largecomm near, 4, 8
	.long soft
	.weak soft
	soft = 1
	.globl old
old:	.symver old, new@V1, remove
	.long old
