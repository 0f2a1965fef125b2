fadd st0, st0
fsub st0, st0
fsubr st0, st0
fmul st0, st0
fdiv st0, st0
fdivr st0, st0
fsub to st0
fdiv to st2
fsub st0
fdivr st3
fsubp st0, st0
fsub st0, st1
