.globl g
call f
call g
lui a0, %hi(f)
lui a0, %hi(g)
f = 0x1000
g = 0x2000
