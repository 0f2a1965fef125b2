	.globl start
	.weak missing
start:	call outside
	call outside@PLT
	call exported
	jmp below
	je outside+8
	jmp 0x401234
	lea table(%rip), %rax
	mov counter+4(%rip), %ecx
	movl $7, zeros(%rip)
	mov $table, %edx
	mov table(,%rax,8), %rdx
	movabs $outside+0x100000000, %rax
	movabs $missing, %rax
	.p2align 4
	.globl exported
exported:
	ret
	.data
counter: .long 1, 2
	.quad start, outside-8
	.long below - .
	.short tiny
	.byte tiny
	.quad outside - .
	.bss
	.balign 8
zeros:	.zero 24
	.section .rodata
	.balign 32
table:	.quad exported
	.long exported - table
