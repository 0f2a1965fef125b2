fsubp st0, st1
