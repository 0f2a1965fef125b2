# The linker may shorten the call, so its size is not a number.
1:	call elsewhere
	.set size, . - 1b
	li a0, size
