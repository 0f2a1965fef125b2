# flags: -mrelax-relocations=no
# Relocations that the plain spelling would not give.
	mov	outside@GOTPCREL(%rip), %eax
	.byte	0xe8
	.long	outside - . - 4
	call	outside+3
	.reloc	.+1, R_X86_64_PC32, local-4
	.byte	0xe8, 0, 0, 0, 0
	.reloc	., R_X86_64_NONE, first
	.reloc	., R_X86_64_NONE, second
local:	lea	slot@TLSDESC(%rip), %rax
	call	*slot@TLSCALL(%rax)
	lea	.rodata.str1.1+1(%rip), %rdi
	lea	_GLOBAL_OFFSET_TABLE_(%rip), %rbx
1:	movabs	$_GLOBAL_OFFSET_TABLE_-1b, %r11
	movabs	$variable@GOTOFF, %rax
	mov	$outside@SIZE, %eax
	mov	$outside-1b, %eax
	.quad	outside
	.section .rodata.str1.1,"aMS",@progbits,1
	.string	"text"
	.data
variable:
	.reloc	., R_X86_64_64, outside+1
	.quad	7
	.reloc	., R_X86_64_32, outside
	.long	0, outside@PLT, outside@GOTPCREL, slot@DTPOFF, later
	.reloc	., R_X86_64_NONE
	.section .tbss,"awT",@nobits
slot:	.zero	4
	.section .named.later,"a"
later:	.byte	1
