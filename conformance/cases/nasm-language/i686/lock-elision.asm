xrelease mov [0x1234], eax
xrelease mov [0x1234], al
xrelease mov [ebx], eax
xrelease mov dword [0x1234], 1
xacquire lock add [0x1234], eax
xacquire xchg [0x1234], eax
xacquire xchg eax, [0x1234]
mov [0x1234], eax
