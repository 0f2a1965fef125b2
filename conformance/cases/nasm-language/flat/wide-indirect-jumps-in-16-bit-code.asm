bits 16
call dword [bx]
jmp dword [bx]
call word [bx]
call [bx]
call far [bx]
jmp dword far [bx]
bits 32
call word [ebx]
call dword [ebx]
call far [ebx]
