; Numbers for the first eight registers, and Intel's names for the low bytes of the others.
%macro __?numbered?__ 5
  %idefine r%1 r%2
  %idefine r%{1}d e%2
  %idefine r%{1}w %2
  %idefine r%{1}b %3
  %idefine r%{1}l %3
  %idefine r%{5}l r%{5}b
  %if %1 < 4
    %idefine r%{1}h %4
  %endif
%endmacro
__?numbered?__ 0,ax,al,ah,8
__?numbered?__ 1,cx,cl,ch,9
__?numbered?__ 2,dx,dl,dh,10
__?numbered?__ 3,bx,bl,bh,11
__?numbered?__ 4,sp,spl,,12
__?numbered?__ 5,bp,bpl,,13
__?numbered?__ 6,si,sil,,14
__?numbered?__ 7,di,dil,,15
