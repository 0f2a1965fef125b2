# Prints a line on x86-64 Linux. Link it with: ld hello.o -o hello
	.globl _start
_start:	mov $1, %eax		# write
	mov $1, %edi
	lea message(%rip), %rsi
	mov $length, %edx
	syscall
	mov $60, %eax		# exit
	xor %edi, %edi
	syscall

	.section .rodata
message: .ascii "Hello from asmith\n"
	length = . - message
