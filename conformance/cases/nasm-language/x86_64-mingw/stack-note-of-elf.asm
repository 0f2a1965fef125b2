; flags: -Werror
section .note.GNU-stack noalloc noexec nowrite progbits
section .text
ret
