; `align' pads with no-ops that suit a processor, and jumps over a long gap.
%define __?ALIGNMODE?__ generic
%defalias __ALIGNMODE__ __?ALIGNMODE?__

%imacro alignmode 1+
  %xdefine __?ALIGNMODE?__ %sel(1,%1)
  [alignmode %1]
%endmacro

%unimacro align 1-2+
%imacro align 1-2+
  %if __?SECTALIGN_ALIGN_UPDATES_SECTION?__
    [sectalign %1]
  %endif
  %if %0 > 1
    times ((%1)-($-$$) % (%1)) % (%1) %2
  %else
    [smartalign %1]
  %endif
%endmacro
