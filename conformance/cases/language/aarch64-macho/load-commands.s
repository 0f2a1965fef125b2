# The platform, linker options and data regions.
	.build_version ios, 13, 1, 2 sdk_version 14, 0
	.linker_option "-framework", "Cocoa"
	.linker_option "-lz"
	nop
	.data_region jt8
	.byte 1
	.end_data_region
	.data_region
	.long 1
	.end_data_region
