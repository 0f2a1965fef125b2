# Relocations and precedence in Intel syntax.
	.intel_syntax noprefix
	mov rax, qword ptr [rip + _a@GOTPCREL]
	lea rax, [rip + _a]
	mov dword ptr [rip + _a], 5
	call _a
	mov rax, 1 + 2 << 3
