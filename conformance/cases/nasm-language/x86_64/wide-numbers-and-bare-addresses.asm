and rsp, 0xfffffff0
add rax, 0xffffffff
push 0xffffffff
test rax, 0xfffffff0
mov qword [rax], 0xffffffff
lea rax, a
a: lea ebx, 5
default rel
lea rax, a
bndmov bnd0, bnd1
fsetpm
smi
