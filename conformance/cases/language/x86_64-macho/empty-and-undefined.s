# A list without values repeats nothing, and only a place or a number is defined.
	.irp x,
	.byte 1\x
	.endr
	.irp x,""
	.byte 2\x
	.endr
	.comm _shared, 4
	Lalias = Llater
	Lnumber = 1
	.irp name, _shared, Lalias, Lnumber
	.ifdef \name
	.byte 3
	.else
	.byte 4
	.endif
	.endr
Llater:
	.ifdef Lalias
	.byte 5
	.endif
