extern y
bits 32
x: mov eax, [x]
push x
call y
jmp 8:x
lgdt [z]
bits 16
mov ax, x
mov ax, [bx+y]
jmp 0:x
jmp dword 8:x
call y
section .data
z: dw x
dd x
