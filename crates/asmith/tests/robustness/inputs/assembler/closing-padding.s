.p2align 63
ret
