# ELF's spelling of a page offset.
	add x0, x0, :lo12:_a
