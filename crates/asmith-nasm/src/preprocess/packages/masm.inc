; Some of MASM's spellings.
%idefine ptr __?masm_ptr?__
%idefine flat __?masm_flat?__
%idefine offset
%idefine tbyte tword
%idefine st(n) st %+ n

%unimacro segment 1+
%imacro segment 0-1+
  %define __?SECT?__ [segment %00 %1]
  __?SECT?__
%endmacro
%imacro ends 0+
  %define __?ended?__ %00
%endmacro
%imacro proc 0-*
  %00:
  %rep %0
    %ifidni %1,far
      %idefine ret retf
    %endif
    %rotate 1
  %endrep
%endmacro
%imacro endp 0
  %define __?ended?__ %00
  %undef ret
%endmacro
%imacro end 0-1+
%endmacro

default rel
