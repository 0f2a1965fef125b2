# A no-op of older assemblers that no text gives, and a thread-local relocation where gas would refuse it.
	.weak	_GLOBAL_OFFSET_TABLE_
	.byte	0x8d, 0x74, 0x26, 0
	mov	%ebp, %ebx
	lea	slot@TLSGD(,%ebx,1), %eax
	call	___tls_get_addr@PLT
	.reloc	.+1, R_386_TLS_GD, slot
	sbb	$0x1000, %eax
	lea	outside@GOTOFF(%ebx), %eax
	.globl	hidden
	.hidden	hidden
hidden:	.reloc	.+1, R_386_PC32, hidden
	.byte	0xe9, 0xfc, 0xff, 0xff, 0xff
