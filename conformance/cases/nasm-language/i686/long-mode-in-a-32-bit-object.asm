extern y
bits 64
mov rbx, [esp]
x: mov eax, [rel x]
mov eax, [rel y]
mov eax, [x]
push x
mov ecx, [rbx+x]
call y
lea rax, [rel z]
mov rax, [rel y]
mov rax, x
mov rax, y+4
section .data
z: dq x+3, y
