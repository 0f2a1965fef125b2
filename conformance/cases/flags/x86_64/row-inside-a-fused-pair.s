# flags: -mbranches-within-32B-boundaries
.file 1 "a.c"
.loc 1 1 view -0
cmp %eax, %ebx
.loc 1 2 view .LVU1
jne 1f
ret
1: call f
.loc 1 3 view -0
ret
.section .debug_info
.byte 0
