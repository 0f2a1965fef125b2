a: .long 1
.set b, a + 4
.size a, 4
.set c, b - 2
.quad c + 8, b - a - 1
.uleb128 d - a + 5
.sleb128 a - d - 6
.reloc a + 1, BFD_RELOC_NONE, c + 3
d: .long e + 4 - .
