#ifndef ONCE
#define ONCE
#include "self.h"
#define PASTE(a, b) a ## b
#define TEXT(...) #__VA_ARGS__ __VA_OPT__(, "more")
#if defined(ONCE) && (1 << 3) / 2 > 3 ? __has_include(<self.h>) : 'a' % 1
PASTE(lab, el): .ascii TEXT(x, y)
#elif 0
#error never
#endif
#line 40 "other.S"
.long __LINE__, __COUNTER__ /* a comment */ \
    + 1
#undef TEXT
#endif
