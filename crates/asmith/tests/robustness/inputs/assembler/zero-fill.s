.bss
a: .skip 16
.p2align 4
.skip 32
.org 128
b: .comm c, 8, 4
.lcomm d, 8
.lcomm e, 24
.data
.quad b - a + 1, e + 2
