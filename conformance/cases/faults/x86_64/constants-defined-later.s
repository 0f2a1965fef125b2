.globl g
call f
jmp f
call g
movl f@tpoff(%rax), %eax
movq %fs:f@tpoff, %rax
movl $f@dtpoff, %eax
movabsq $f@GOTOFF, %rax
movl f(%rip), %eax
movl $1, g(%rip)
lea (2f-1f)(%rip), %rax
1: jmp 3f
2: nop
3: .data
.quad f, g, f@GOTOFF
f = 0x1000
g = 0x2000
