.if !FEATURE
nop
.endif
FEATURE = 0
