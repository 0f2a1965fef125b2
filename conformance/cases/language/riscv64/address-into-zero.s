# Unlike the other loads of an address, these may have `zero` as their register.
	lla zero, far
	lla zero, 5
	lla zero, 0x12345
	la.tls.gd zero, local
