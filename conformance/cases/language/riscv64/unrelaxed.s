# flags: -mno-relax
# Without relaxation, references to private labels of the same section need no relocation.
named:
.Lprivate:
	.irp target, named, .Lprivate
	j \target
	jal \target
	beq a0, a1, \target
	beqz a0, \target
	lla a0, \target
	sw a0, \target + 8, t0
	call \target
	.endr
	.byte 1
	.p2align 3
	.uleb128 . - .Lprivate
