.long 0, 0
.reloc ., R_386_PC32, .Ld+4
.long 1
.reloc ., R_386_PC32, ext+4
.long 1
.reloc ., R_386_PC32, ext
.long 1
.reloc ., R_386_32, .Ld
.long 1
.data
.long 0
.Ld:
