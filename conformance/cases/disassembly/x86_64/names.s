# Names that need quotes or a version, and sections that need more than a name.
	call	"a b"
	mov	"$x", %eax
	mov	si(%rip), %eax
	call	mod
	lea	byte+4(%rip), %rax
	call	imported@PLT
	.symver	imported, old@V1
	.globl	current, .L0_0
current:
.L0_0:	jmp	.L0_0
	.symver	current, new@@V2
	.set	beyond, current+100
	.set	before, current-1
	.weak	unused
	.if	0
	.quad	unused
	.endif
	.data
si:	.long	1
	.size	si, 400
	.section "odd name,","a",@progbits
1:	.quad	1b
	.section .twice,"a",@progbits,unique,1
2:	.byte	1
	.section .twice,"a",@progbits,unique,2
	.quad	2b
	.section .ordered,"ao",@progbits,current
	.byte	2
	.section .text.inline,"axG",@progbits,signature,comdat
inner:	ret
	.section .kept,"aR",@progbits
	.quad	inner
	.section .ldata,"awl",@progbits
	.byte	3
	.tls_common per_thread, 8, 8
