# .zerofill needs a zerofill section.
	.zerofill __DATA,__data,_a,1
