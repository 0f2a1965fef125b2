.altmacro
.macro m a
.quad a, \a
.endm
m 5
