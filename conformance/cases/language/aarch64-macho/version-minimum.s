# The older command for the platform.
	.macosx_version_min 10, 9 sdk_version 10, 15, 1
	.ident "x"
