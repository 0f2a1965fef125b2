f: ret
.type f, @ function
.section .a,"a",@ progbits
.byte 1
.irp x, a @ b
.ascii "\x"
.endr
