.intel_syntax noprefix
a: .long offset a, 7 mod 4, 1 shl 3, [3], 2[4], dword, not 0
.skip 2 shl 1, 1 or 2
.p2align 1 shl 1
.rept 3 gt 2 and 2
.quad $ - a
.endr
.size a, $ - a
.att_syntax
.long byte
