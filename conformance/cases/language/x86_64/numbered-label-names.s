# Names that differ only in where their digits start, or that are just too long to share a page.
.L5:
	.long .L05-.L5
.L05:
	.long .L105-.L05
.L105:
	.long .L1_5-.L105
.L1_5:
	.long .L1_05-.L1_5
.L1_05:
	.quad .Linfo_string123
	.quad .Linfo_string1234
	.quad .L5.1
	.quad .L5$1
.Linfo_string123:
	.quad .L5
.Linfo_string1234:
	.quad .L05
.L5.1:
	.quad .L05+1
.L5$1:
	.quad .Lother12
	.quad .Lother2
