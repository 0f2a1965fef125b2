.code64
movabsq $table, %rdx
