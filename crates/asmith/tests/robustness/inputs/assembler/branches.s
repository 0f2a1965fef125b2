1: call 1b + 4
call 2f - 8
jmp 2f + 2
j 1b + 2
b 2f + 4
.skip 124
2: call a + 16
.set a, 1b + 8
