nop
.p2align 3, 1, 7
.byte 1
.balignw 4, 0x1234
.p2align 4
nop
.subsection 2
.align 2
