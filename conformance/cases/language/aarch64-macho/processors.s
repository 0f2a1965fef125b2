# Selecting extensions, with the arrangement on the mnemonic.
	.arch armv8.2-a+crypto+dotprod+fp16
	sdot.4s v0, v1, v2
	aese.16b v0, v1
	.arch_extension sha3
	eor3.16b v0, v1, v2, v3
	.arch_extension nosha3
	.cpu apple-m1
	.arch armv8-a
	.arch_extension crc
	crc32b w0, w0, w0
	foo .req v3
	add.4s foo, foo, foo
