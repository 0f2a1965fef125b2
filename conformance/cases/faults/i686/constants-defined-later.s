.globl g
call f
call g
movl %gs:f@ntpoff, %eax
leal g@GOTOFF(%ebx), %eax
movl $f, %eax
.data
.long f@GOTOFF
f = 0x1000
g = 0x2000
