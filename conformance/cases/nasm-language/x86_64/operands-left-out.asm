fld
fstp
ffree
fcmovb
cvtsi2ss xmm1, [rax]
vcvtsi2sd xmm1, xmm2, [rax]
vcvtpd2ps xmm4, [rax]
vfmaddps ymm3, ymm0, ymm9
vpperm xmm3, xmm5, xmm6
vprotd xmm15, xmm11
punpcklbw mm6, qword [rax]
vcmpss xmm1, xmm2, qword [rax], 1
