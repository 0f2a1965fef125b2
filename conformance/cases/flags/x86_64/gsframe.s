# flags: --gsframe
f: .cfi_startproc
 push %rbp
 .cfi_def_cfa_offset 16
 .cfi_offset 6,-16
 mov %rsp,%rbp
 .cfi_def_cfa_register 6
 .skip 300
 .cfi_remember_state
 pop %rbp
 .cfi_def_cfa 7,8
 ret
 .cfi_restore_state
 ret
 .cfi_endproc
g: .cfi_startproc
 .cfi_signal_frame
 nop
 .cfi_def_cfa_offset 1000
 nop
 .cfi_undefined 16
 nop
 .cfi_endproc
h: .cfi_startproc
 lea 8(%rsp),%r10
 .cfi_def_cfa 10,0
 push %rbp
 mov %rsp,%rbp
 .cfi_escape 0x10,0x6,0x2,0x76,0
 push %r10
 .cfi_escape 0xf,0x3,0x76,0x78,0x6
 push %rbx
 .cfi_escape 0x10,0x3,0x2,0x76,0x70
 pop %r10
 .cfi_def_cfa 10,0
 leave
 .cfi_restore 6
 nop
 .cfi_def_cfa 7,8
 ret
 .cfi_endproc
