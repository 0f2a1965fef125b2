# flags: -march=+avx_vnni+avx_ne_convert
vpdpbusd %xmm1, %xmm2, %xmm3
vpdpbusd %zmm1, %zmm2, %zmm3
vcvtneps2bf16 %ymm1, %xmm2
vaddps %xmm17, %xmm2, %xmm3
