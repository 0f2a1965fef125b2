# Storage that takes no room in the file, and thread-local variables.
	.zerofill __DATA,__bss,_a,10,3
	.zerofill __DATA,__common,_b,1
	.zerofill __X,__y
	.globl _b
	.tbss _t$tlv$init, 8, 3
	.lcomm _c,3
	.lcomm Ld,3,2
	.tlv
_t: .quad __tlv_bootstrap, 0, _t$tlv$init, Ld
	.tdata
	.long 1
	.thread_init_func
	.quad 0
