.intel_syntax noprefix
.long eax
