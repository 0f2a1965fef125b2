.set v, 1
.eqv e, v*8
.rept 2
add x0, x0, e
ldr x0, [x1, e]
movz x0, :abs_g0:e
movz x1, :abs_g0_s:v
movk x1, :abs_g1_nc:v+0x10000
ldr x2, =e
.set v, v+1
.endr
