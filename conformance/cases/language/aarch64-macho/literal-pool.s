# A literal becomes a movz if it can, and a pool is a data region.
	ldr x0, =0x12340000
	ldr w0, =0xffffffff
	ldr x0, =0x123456789
	ldr x1, =0x123456789
	ldr w1, =0x12345
	ldr x2, =_w
	ldr x3, =-1
	ldr w3, =-65536
	ldr w3, =0
	ldr x3, =0xffff000000000000
