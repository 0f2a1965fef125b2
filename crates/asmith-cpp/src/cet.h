/* What assembly needs for Intel's control-flow enforcement. The note's format is that of the x86-64 psABI. */
#ifndef _CET_H_INCLUDED
#define _CET_H_INCLUDED

#if defined __CET__ && __CET__ & 1
# ifdef __x86_64__
#  define _CET_ENDBR endbr64
# else
#  define _CET_ENDBR endbr32
# endif
#else
# define _CET_ENDBR
#endif

#if defined __CET__ && defined __ELF__
	.pushsection .note.gnu.property, "a"
	.balign __SIZEOF_POINTER__
	.long 4, 8 + __SIZEOF_POINTER__, 5	/* the sizes of the owner and the property, and NT_GNU_PROPERTY_TYPE_0 */
	.asciz "GNU"
	.long 0xc0000002, 4, __CET__ & 3	/* GNU_PROPERTY_X86_FEATURE_1_AND, with IBT and SHSTK */
	.balign __SIZEOF_POINTER__
	.popsection
#endif

#endif
