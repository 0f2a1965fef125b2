.data
.byte !zero, !five, !!five, !(2f - 1f)
1: .byte 0
2:
zero = 0
five = 5
