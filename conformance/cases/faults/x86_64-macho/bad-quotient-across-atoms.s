_a: jmp L1
_b: nop
L1: .long (L2-_a)/2
L2: .subsections_via_symbols
