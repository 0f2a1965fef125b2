	.data
	.ds.x 1
	.ds.p 2
