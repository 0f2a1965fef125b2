# Ties go to the even number, `0x` is hexadecimal, and a LEB128 has 64 bits.
	.data
	.float 16777217, 16777219, 8388608.5, 8388609.5, 0x1.8p-1, -0x1p+4
	.double 9007199254740993, 0X1.FP3
	.sleb128 0xffffffffffffffff, 9223372036854775808
	.ds.x 1
