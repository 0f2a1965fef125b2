.data
.set mask, ~later
.long mask
later = 5
