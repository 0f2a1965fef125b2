%macro scale 2
shl %1, %2
%endmacro
scale eax, {}
