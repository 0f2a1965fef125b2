# The section shorthands, and indirect symbols.
	.const
	.static_const
	.cstring
	.literal4
	.literal8
	.literal16
	.constructor
	.destructor
	.symbol_stub
	.picsymbol_stub
	.static_data
	.non_lazy_symbol_pointer
	.indirect_symbol _x
	.quad 0
	.indirect_symbol _loc
	.quad _loc
	.lazy_symbol_pointer
	.indirect_symbol _y
	.quad 0
	.thread_local_variable_pointer
	.indirect_symbol _z
	.quad 0
	.dyld
	.mod_init_func
	.mod_term_func
	.const_data
_loc:
