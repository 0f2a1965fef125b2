# Calls its argument with every kind of saved register overwritten, so that a wrong unwinding shows.
	.text
	.globl	call_through
	.def	call_through; .scl 2; .type 32; .endef
	.seh_proc call_through
call_through:
	push	%rbp
	.seh_pushreg %rbp
	push	%rbx
	.seh_pushreg %rbx
	sub	$72, %rsp
	.seh_stackalloc 72
	lea	32(%rsp), %rbp
	.seh_setframe %rbp, 32
	mov	%rsi, 64(%rsp)
	.seh_savereg %rsi, 64
	movaps	%xmm6, 48(%rsp)
	.seh_savexmm %xmm6, 48
	.seh_endprologue
	sub	$160, %rsp
	xor	%ebx, %ebx
	xor	%esi, %esi
	xorps	%xmm6, %xmm6
	call	*%rcx
	movaps	16(%rbp), %xmm6
	mov	32(%rbp), %rsi
	lea	40(%rbp), %rsp
	pop	%rbx
	pop	%rbp
	ret
	.seh_endproc
