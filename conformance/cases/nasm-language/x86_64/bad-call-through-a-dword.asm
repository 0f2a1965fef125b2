call dword [rax]
