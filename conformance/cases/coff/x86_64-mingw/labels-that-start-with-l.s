LOOP: nop
.Lkept: jmp LOOP
.globl Loud
Loud: ret
.data
.long LOOP + 1, Later
