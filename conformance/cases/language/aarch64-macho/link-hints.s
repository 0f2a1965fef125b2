# Hints by name and by number.
Lloh0: adrp x0, _a@PAGE
Lloh1: add x0, x0, _a@PAGEOFF
Lloh2: ldr x0, [x0]
	.loh AdrpAdd Lloh0, Lloh1
	.loh 3 Lloh0, Lloh1, Lloh2
