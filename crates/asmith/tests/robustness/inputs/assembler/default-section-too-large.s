nop
.org 0xffffffff
nop
