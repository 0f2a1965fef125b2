# Apple's spelling: the mnemonic has the shape of the first vector.
	add.4s v0, v1, v2
	mov.16b v0, v1
	mov.s w0, v1[1]
	dup.8h v0, v1[3]
	dup.2d v0, x1
	ushll.8h v0, v1, #0
	xtn.8b v0, v1
	addhn2.16b v0, v1, v2
	uaddw.4s v0, v1, v2
	uaddlv.8b h0, v1
	addp.2d d0, v1
	smull2.4s v0, v1, v2[1]
	fmla.s s0, s1, v2[1]
	pmull.1q v0, v1, v2
	sdot.4s v0, v1, v2
	sha256h.4s q0, q1, v2
	tbl.8b v0, { v1, v2 }, v3
	ld2.4s { v0, v1 }, [x0], #32
	ld1.s { v0 }[1], [x0]
	movi.2d v0, #0xff00ff00ff00ff00
	fmov.d x0, v1[1]
	uxtw x7, w3
	mov d3, v0[1]
	dup s0, v1[1]
	mov.2s v0, v1
	mov v0.8h, v1.8h
