.set v, 1
.eqv e, v*8
.rept 2
addi a0, a0, v
ld a0, v(a1)
li a0, v
lui a0, %hi(v+0x1000)
addi a0, a0, %lo(v)
.word e
.set v, v+1
.endr
