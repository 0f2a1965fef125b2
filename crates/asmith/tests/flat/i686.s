	.globl start
start:	call outside
	call outside@PLT
	jmp below
	jne exported
	mov counter+4, %eax
	movl $table, zeros(,%ecx,4)
	jmp *table(,%eax,4)
	.globl exported
exported:
	ret
	.data
counter: .long 1, start+3, below - .
	.short tiny
	.byte tiny
	.bss
	.balign 4
zeros:	.zero 12
	.section .rodata
	.balign 16
table:	.long exported, exported - table
