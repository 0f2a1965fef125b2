sete eax
