# A jump that is kept long binds as any other, a relocation keeps a later number's name, and large common makes .lbss.
	.globl public, hid
	.hidden hid
	{disp32} je public
	{disp32} jmp hid
	{disp32} jmp outside
public:
hid:	.reloc ., R_X86_64_32, limit
	.long 0
	.set limit, 9
	.largecomm far, 4, 8
