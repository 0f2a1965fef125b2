# Lines that recur, and lines that differ only in a label, mean each time what they would mean alone.
	.text
	.set step, 1
	.cfi_startproc
	.rept 40
	addi a1, a1, 1
	.cfi_adjust_cfa_offset 16
	.cfi_adjust_cfa_offset step
	.p2align 3,,5
0:	nop
	j	0b
	bnez a0,	.L1\+
.L1\+:
	j	.L01
	.set step, step + 1
	.endr
.L01:
	.cfi_endproc
	.macro nop
	.long 7
	.endm
	nop
	.data
	.set .Lsize5, 9
	.rept 40
	.byte	0x7
	.byte	step
	.byte	.Lsize5
	.long	0x1\+
	.long	.L1\+-.L10
	.long	.Ldata\+-.Ldata0
	.uleb128 .Ldata\+-.Ldata0
	.uleb128 0x80
	.dword	.L1\+
	.dword	.Ls\+
.Ldata\+:
	.set step, step - 1
	.endr
	.section .rodata.str1.1,"aMS",@progbits,1
	.rept 40
.Ls\+:
	.string "\+"
	.endr
	.data
	.long	.Ls0-.
	.dword	.Ls1+1
