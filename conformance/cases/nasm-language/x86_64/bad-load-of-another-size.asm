movq xmm0, dword [rax]
