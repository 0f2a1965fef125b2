.macro outer
inner p // q
.endm
.macro inner a b
.ascii "\a,\b"
.endm
outer
.irp x, a // b
.ascii "\x"
.endr
.ifc a // b,a // c
.byte 1
.endif
.ifb // text
.byte 2
.endif
