# Relocated jumps to symbols of their own section, which gas would resolve, as LLVM and -mshared leave them.
	.globl	exported, hidden, guarded
	.hidden	hidden
	.protected guarded
exported:
hidden:
guarded:
	.irp	name, exported, hidden, guarded
	.irp	type, R_X86_64_PLT32, R_X86_64_PC32
	.reloc	.+1, \type, \name-4
	.byte	0xe9, 0, 0, 0, 0
	.reloc	.+2, \type, \name-4
	.byte	0x0f, 0x84, 0, 0, 0, 0
	.endr
	.endr
	jmp	exported@PLT
# LLVM does not import the global offset table.
	.weak	_GLOBAL_OFFSET_TABLE_
	mov	outside@GOTPCREL(%rip), %rax
