# An unknown section type.
	.section __TEXT,__a,foo
