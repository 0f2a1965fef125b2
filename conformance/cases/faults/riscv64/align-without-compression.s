nop
.option norvc
.p2align 4
j 1f
.byte 1, 2
nop
.p2align 3
1: nop
