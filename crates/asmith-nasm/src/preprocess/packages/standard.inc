; The macros that every source starts with.
%define __?NASM_MAJOR?__ 2
%define __?NASM_MINOR?__ 16
%define __?NASM_SUBMINOR?__ 3
%define __?NASM_PATCHLEVEL?__ 0
%define __?NASM_VERSION_ID?__ 002100300h
%define __?NASM_VER?__ "2.16.03"
%define __?PASS?__ 2
%define __?SECT?__ [section .text]
%define __?SECTALIGN_ALIGN_UPDATES_SECTION?__ 1
%define __?FLOAT_DAZ?__ nodaz
%define __?FLOAT_ROUND?__ near
%define __?FLOAT?__ __?FLOAT_DAZ?__,__?FLOAT_ROUND?__

%imacro section 1+
  %define __?SECT?__ [section %1]
  __?SECT?__
%endmacro
%imacro segment 1+
  %define __?SECT?__ [segment %1]
  __?SECT?__
%endmacro
%imacro absolute 1+
  %define __?SECT?__ [absolute %1]
  __?SECT?__
%endmacro

%imacro bits 1+
  [bits %1]
%endmacro
%imacro use16 0
  [bits 16]
%endmacro
%imacro use32 0
  [bits 32]
%endmacro
%imacro use64 0
  [bits 64]
%endmacro
%imacro cpu 1+
  [cpu %1]
%endmacro
%imacro default 1+
  [default %1]
%endmacro
%imacro float 1-*
  %rep %0
    [float %1]
    %ifidni %1,default
      %define __?FLOAT_DAZ?__ nodaz
      %define __?FLOAT_ROUND?__ near
    %elif %isidni(%1,daz) || %isidni(%1,nodaz)
      %define __?FLOAT_DAZ?__ %1
    %else
      %define __?FLOAT_ROUND?__ %1
    %endif
    %rotate 1
  %endrep
%endmacro

; Repeats a directive for each of its operands.
%macro __?each?__ 2-*
  %xdefine __?directive?__ %1
  %rep %0-1
    %rotate 1
    [__?directive?__ %1]
  %endrep
%endmacro
%imacro global 1-*
  __?each?__ global,%{1:-1}
%endmacro
%imacro extern 1-*
  __?each?__ extern,%{1:-1}
%endmacro
%imacro static 1-*
  __?each?__ static,%{1:-1}
%endmacro
%imacro required 1-*
  __?each?__ required,%{1:-1}
%endmacro
%imacro common 1-*
  __?each?__ common,%{1:-1}
%endmacro

%imacro sectalign 1+
  %ifidni %1,off
    %define __?SECTALIGN_ALIGN_UPDATES_SECTION?__ 0
  %elifidni %1,on
    %define __?SECTALIGN_ALIGN_UPDATES_SECTION?__ 1
  %else
    [sectalign %1]
  %endif
%endmacro
; The assembler knows this form of the count, and does not evaluate it again on every pass.
%imacro align 1-2+ nop
  %if __?SECTALIGN_ALIGN_UPDATES_SECTION?__
    [sectalign %1]
  %endif
  times ((%1)-($-$$) % (%1)) % (%1) %2
%endmacro
%imacro alignb 1-2+
  %if __?SECTALIGN_ALIGN_UPDATES_SECTION?__
    [sectalign %1]
  %endif
  %if %0 > 1
    times ((%1)-($-$$) % (%1)) % (%1) %2
  %else
    [warning push]
    [warning -zeroing]
    resb ((%1)-($-$$) % (%1)) % (%1)
    [warning pop]
  %endif
%endmacro

%imacro struc 1-2 0
  %push struc
  %define %$name %1
  [absolute %2]
  %$name:
%endmacro
%imacro endstruc 0
  %{$name}_size equ $-%$name
  %pop struc
  __?SECT?__
%endmacro
%imacro istruc 1
  %push istruc
  %define %$name %1
  %$start:
%endmacro
%imacro at 1-2+
  %ifidn %substr(%str(%1),1,1),'.'
    times %$name%1-%$name-($-%$start) db 0
  %else
    times (%1)-%$name-($-%$start) db 0
  %endif
  %2
%endmacro
%imacro iend 0
  times %{$name}_size-($-%$start) db 0
  %pop istruc
%endmacro
