.intel_syntax noprefix
mov eax, offset fs:x
mov eax, offset flat:x
mov eax, gs:[offset x]
