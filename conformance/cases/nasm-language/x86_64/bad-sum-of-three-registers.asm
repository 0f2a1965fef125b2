add eax, ebx, ecx
