.globl g
bl f
bl g
adr x0, g
f = 0x1000
g = 0x2000
