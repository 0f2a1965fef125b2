default rel
section .text
f: lea rax,[a-16]
lea rax,[b-40]
lea rax,[c+400]
g: nop
.x: ret
h: ret
section .data
dd 0
a: dd 1
b: dd 2
c: dd 3
c2:
dq a-16
t: dd g.x-t, f-t, f-t, h-t
dq b-100
z: dd 0
section .text
k: ret
jmp c
lea rax,[a-100]
mov dword [a-5],1
global m
m2:
m: ret
