global far_away
section .text
call far_away wrt ..plt
jmp far_away wrt ..plt
section .text.cold exec
nop
alias:
far_away: ret
