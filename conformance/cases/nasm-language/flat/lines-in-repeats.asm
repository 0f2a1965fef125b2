%macro where 0.nolist
db __?LINE?__
%endmacro
%rep 2
db __?LINE?__

%rep 2
where
%endrep
%endrep
%line 100+2 other.asm
%rep 2
nop
db __?LINE?__, __?FILE?__
%endrep
