mov eax, [rbx + 8 + 4*rcx wrt ..plt]
mov eax, [rbx + 1000 wrt ..sym]
dd 5 wrt ..plt
dq 6 wrt ..got
