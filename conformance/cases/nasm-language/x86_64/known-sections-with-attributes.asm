section .bss nobits
resb 1
section .data write
db 1
section .rodata progbits
align 8
db 1
section .text exec
nop
