.file 1 "a.c"
.loc 1 2 3 discriminator 4 isa 1
nop
.skip 8
.loc 1 70 view 0
nop
.loc 1 5 is_stmt 0 view .LV1
nop
.line 5
# 7 "b.c"
nop
