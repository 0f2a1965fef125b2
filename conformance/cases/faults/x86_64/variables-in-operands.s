.set v, 1
.eqv e, v*8
.rept 2
addl $v, %eax
movl v(%rax), %eax
.intel_syntax noprefix
mov eax, [rbx+v]
.att_syntax
.long e
.set v, v+1
.endr
