push byte [rax]
