# Which differences are numbers, and which are left to the linker.
first:	nop
second:	call elsewhere
third:	.set size, second - first
	li a0, size
	.if third - second == 8
	ret
	.endif
	.data
start:	.word size, (third - first) / 2, third - first + 4, first - first, end - start
	.half third - second
	.uleb128 third - first + 1, first - first, . - start
end:	.section .eh_frame, "a"
	.word first - .
