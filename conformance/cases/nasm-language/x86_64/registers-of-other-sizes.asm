pextrw rsi, xmm1, 0
pinsrw xmm7, rbx, 3
extractps rbx, xmm1, 1
str rbx
lar rbx, bx
lsl ecx, rbx
lss rsp, [rbx]
invpcid rsi, [rcx]
imul r14, r9, dword 1
kmovw k2, bx
kmovb k0, bl
rdpid eax
mov ds, qword [rbx]
mov qword [rbx], fs
