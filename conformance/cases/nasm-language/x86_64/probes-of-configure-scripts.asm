vmovdqa32 [eax]{k1}{z}, zmm0
vmovdqu8 [fs:rax+64]{k2}{z}, ymm17
movbe ecx, [5]
vpdpwssds zmm31{k1}{z}, zmm29, zmm28
vextracti128 xmm0, ymm0, 0
vpmacsdd xmm0, xmm1, xmm2, xmm3
vfmaddps ymm0, ymm1, ymm2, ymm3
