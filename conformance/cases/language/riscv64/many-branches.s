# A section long enough that its branches take gas many passes, with distances near the compressed reach.
	.altmacro
	.macro step here, there
.Lstep\here:
	beqz a0, .Lstep\there
	.if \here % 5 == 0
	addi a1, a2, 3
	.endif
	.endm
	.set .Lindex, 0
	.option norelax
	.rept 2600
	step %.Lindex, %(.Lindex + 82 + .Lindex * 7 % 11 - (.Lindex + 82 + .Lindex * 7 % 11) / 2600 * 200)
	.set .Lindex, .Lindex + 1
	.endr
