a: .skip 3, 1
.fill 2, 4, 5
.org . + 8, 1
.skip b - c + 4
b: .nops 8, 4
c: .ds.x 2
.dcb.d 2, 1.5
.long c - a + 1
