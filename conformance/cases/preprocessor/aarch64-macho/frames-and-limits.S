// What a target says of its frames, its integers and its oldest release.
	.data
	.long __SCHAR_MAX__, __SHRT_MAX__, __INT_MAX__
#if __LONG_MAX__ > __INT_MAX__
	.ascii "wide long"
#endif
#ifdef __GCC_HAVE_DWARF2_CFI_ASM
	.ascii "cfi"
#endif
#if '\377' < 0
	.ascii "signed char"
#endif
#ifdef __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__
	.long __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__, __ENVIRONMENT_OS_VERSION_MIN_REQUIRED__
#endif
