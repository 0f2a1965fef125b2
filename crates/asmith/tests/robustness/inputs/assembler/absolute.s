.struct 8
a: .skip 4
.p2align 3
b: .org 64
.skip 8
c: .text
.long a + 1, c - b
