# Data that reads as jumps into other atoms, and that hides the start of the instruction after it.
	.globl	_second
_first:	ret
	.ascii	"tt"
	.byte	0x74, 0x20, 0x8d, 0x05, 0x20, 0, 0, 0
	.byte	0xb0
	call	_outside
	.byte	0x66, 0xb8
	movq	_outside@GOTPCREL(%rip), %rax
	.byte	0xb0
	jne	_outside
	.p2align 5
_second:
	.fill	8, 1, 0xc3
	.byte	0xeb, 0xe0
	.fill	90, 1, 0xc3
_past = . + 4
