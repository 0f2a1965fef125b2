# Branches within an atom and to others.
_a: jmp _b
	jmp Lc
	jne Lc
	jmp _a
	call Lc
	leaq Lc(%rip), %rax
	leaq _a(%rip), %rax
	.alt_entry _alt
	jmp _alt
_alt: jmp 1f
	loop _alt
_b: nop
Lc: nop
1: jmp .+4
	jmp Lother
	.section __TEXT,__o,regular,pure_instructions
	nop
Lother: ret
