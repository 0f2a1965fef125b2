// int answer(void), for every target.
#define GLUE2(a, b) a##b
#define GLUE(a, b) GLUE2(a, b)
#define NAME(x) GLUE(__USER_LABEL_PREFIX__, x)

	.text
	.p2align 2
	.globl NAME(answer)
NAME(answer):
#if defined __aarch64__
	mov w0, #ANSWER
#elif defined __riscv
	li a0, ANSWER
#else
	mov $ANSWER, %eax
#endif
	ret
