# flags: -mtls-check=no -malign-branch-boundary=16 -malign-branch=jcc+fused+jmp+call+ret+indirect -malign-branch-prefix-size=3
1:
	vaddps %xmm0, %xmm1, %xmm2
	cmpl $1, (%ebx)
	jne 1f
1:
	push %eax
	jmp 1f
	cltd
	mov 4(%ebp), %ecx
	call *%eax
	lea x@gotntpoff(%ebx), %eax
	cmpl $1, (%ebx)
	jne 1f
	.byte 0x66
	jmp 1f
	cltd
	dec %ecx
	jb 1b
	lea x@gotntpoff(%ebx), %eax
	cltd
	push %eax
	ret
	dec %ecx
	jle 1b
	vaddps %xmm0, %xmm1, %xmm2
	call *%eax
	dec %ecx
	jb 1b
	call *%eax
	mov %gs:20, %edx
	call f
	jmp 1f
	call f
	call f
	push %eax
	push %eax
	ret
	ret
	call *%eax
	call *%eax
	test %eax, %eax
	js 1f
	cmp %eax, (%ebx)
	jo 1f
	ret
	ret
	call *%eax
	ret
	dec %ecx
	jb 1b
	test %eax, %eax
	js 1f
	push %eax
	cmpl $1, (%ebx)
	jne 1f
	dec %ecx
	jle 1b
	call *%eax
	call f
	vaddps %xmm0, %xmm1, %xmm2
	mov %gs:20, %edx
	cmp %eax, (%ebx)
	jo 1f
	test %eax, %eax
	js 1f
	push %eax
	cmp %eax, (%ebx)
	jo 1f
	mov %gs:20, %edx
	test %eax, %eax
	js 1f
	cmpl $1, (%ebx)
	jne 1f
	test %eax, %eax
	js 1f
	.byte 0x66
	jmp 1f
	cmp %eax, (%ebx)
	jo 1f
	call *%eax
	.byte 0x66
	jmp 1f
	.byte 0x66
	jmp 1f
	call *%eax
	mov 4(%ebp), %ecx
	vaddps %xmm0, %xmm1, %xmm2
	push %eax
	cmpl $1, (%ebx)
	jne 1f
	dec %ecx
	jb 1b
	push %eax
	dec %ecx
	jle 1b
	cmpl $1, (%ebx)
	jne 1f
	dec %ecx
	jb 1b
	push %eax
	jmp 1f
	mov 4(%ebp), %ecx
	call *%eax
	ret
	lea x@gotntpoff(%ebx), %eax
	cltd
	jmp 1f
	cmpl $1, (%ebx)
	jne 1f
1:
	cmpl $1, (%ebx)
	jne 1f
1:
	vaddps %xmm0, %xmm1, %xmm2
	jmp 1f
	lea x@gotntpoff(%ebx), %eax
	cmpl $1, (%ebx)
	jne 1f
	test %eax, %eax
	js 1f
	mov 4(%ebp), %ecx
	dec %ecx
	jle 1b
	mov %gs:20, %edx
	ret
	cmp %eax, (%ebx)
	jo 1f
1:
	cmpl $1, (%ebx)
	jne 1f
	call f
	cmp %eax, (%ebx)
	jo 1f
	vaddps %xmm0, %xmm1, %xmm2
	mov %gs:20, %edx
	test %eax, %eax
	js 1f
	cmp %eax, (%ebx)
	jo 1f
	test %eax, %eax
	js 1f
	call *%eax
	mov %gs:20, %edx
	call f
	test %eax, %eax
	js 1f
	.byte 0x66
	jmp 1f
	call *%eax
	mov 4(%ebp), %ecx
	mov %gs:20, %edx
	dec %ecx
	jb 1b
	mov 4(%ebp), %ecx
	cltd
	cmpl $1, (%ebx)
	jne 1f
	vaddps %xmm0, %xmm1, %xmm2
	jmp 1f
	dec %ecx
	jle 1b
	call f
	mov 4(%ebp), %ecx
	mov 4(%ebp), %ecx
	.byte 0x66
	jmp 1f
	cmp %eax, (%ebx)
	jo 1f
	ret
	call f
	call f
	dec %ecx
	jle 1b
	lea x@gotntpoff(%ebx), %eax
	call *%eax
	dec %ecx
	jle 1b
	cmpl $1, (%ebx)
	jne 1f
	call f
	mov 4(%ebp), %ecx
	dec %ecx
	jle 1b
	test %eax, %eax
	js 1f
	call f
	jmp 1f
	call *%eax
1:
	jmp 1f
	.byte 0x66
	jmp 1f
	cmp %eax, (%ebx)
	jo 1f
	.byte 0x66
	jmp 1f
	vaddps %xmm0, %xmm1, %xmm2
	test %eax, %eax
	js 1f
	.byte 0x66
	jmp 1f
	dec %ecx
	jb 1b
	call f
	lea x@gotntpoff(%ebx), %eax
	dec %ecx
	jb 1b
	call *%eax
1:
