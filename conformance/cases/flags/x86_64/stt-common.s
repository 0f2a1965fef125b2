# flags: --elf-stt-common=yes
	.comm x, 4, 4
