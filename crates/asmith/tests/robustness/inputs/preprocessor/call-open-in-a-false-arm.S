#define S(a)
S(
#if 0
