# A sign-extended address.
	pushq $_a
