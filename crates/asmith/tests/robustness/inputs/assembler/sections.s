.section .a, "aM", @progbits, 4
.long 1
.section .b, "a", @progbits, unique, 3
.subsection 5
.section .c, "0x2", @7
.pushsection .d, 2
.incbin "a", 2, 3
.string16 "a"
.octa 9
