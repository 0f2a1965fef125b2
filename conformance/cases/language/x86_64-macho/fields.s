# Each relocation of an operand or of data.
	movq _t@TLVP(%rip), %rdi
	movl _t@GOTPCREL(%rip), %eax
	pushq _t@GOTPCREL(%rip)
	cmpq $0, _t@GOTPCREL(%rip)
	movq _t@GOTPCREL+8(%rip), %rax
	jmpq *_t@GOTPCREL(%rip)
	movl _t-4(%rip), %eax
	movb $1, Ls(%rip)
	leaq Ls(%rip), %rax
	movl $_t, %eax
	movabsq _t, %rax
	movabsq $Ld-_x, %rax
	leaq Ld-Le(%rax), %rax
	.data
Le: .long 0
_x: .long _t@GOTPCREL+4
Ld: .long Le - Ls
	.long _t
	.cstring
Ls: .asciz "a"
