.macro m a=1, b:vararg
.rept \a
.byte \+ + 2
.endr
.if \a > 1
m (\a - 1)
.endif
.endm
m 3
.irpc c, 12
.byte \c << 1
.endr
.altmacro
m %2
