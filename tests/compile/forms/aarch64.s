# LOAD(p)
	ldr w0, [x2]
	ret
# LOAD(ADDP(p, -2048))
	sub x0, x2, #2048
	ldr w0, [x0]
	ret
# LOAD(ADDP(p, 2048))
	ldr w0, [x2, #2048]
	ret
# LOADB(ADDP(p, i))
	ldrb w0, [x2, w3, sxtw]
	ret
# LOAD(INDEX[4](p, i))
	ldr w0, [x2, w3, sxtw #2]
	ret
# LOADF(ADDP(INDEX[8](p, i), 24))
	add x0, x2, w3, sxtw #3
	ldr d0, [x0, #24]
	ret
# LOADB(ADDP(p, LOADB(p)))
	ldrb w0, [x2]
	ldrb w0, [x2, w0, sxtw]
	ret
# LOAD(INDEX[4](p, AND(a, 15)))
	and w0, w0, #15
	ldr w0, [x2, w0, sxtw #2]
	ret
# LOAD(ADDP(GLOBAL[area], 12))
	adrp x0, area_+12
	ldr w0, [x0, :lo12:area_+12]
	ret
# LOAD(INDEX[4](GLOBAL[area], i))
	adrp x0, area_
	add x0, x0, :lo12:area_
	ldr w0, [x0, w3, sxtw #2]
	ret
# copy p, ADDP(GLOBAL[digits], 10) size 1 align 1
	adrp x0, digits_+10
	ldrb w0, [x0, :lo12:digits_+10]
	strb w0, [x2]
	ret
# LOADB(ADDP(GLOBAL[digits], AND(a, 15)))
	adrp x1, digits_
	add x1, x1, :lo12:digits_
	and w0, w0, #15
	ldrb w0, [x1, w0, sxtw]
	ret
# STORE(p, 0)
	str wzr, [x2]
	ret
# STOREB(ADDP(GLOBAL[area], 3), a)
	adrp x1, area_+3
	strb w0, [x1, :lo12:area_+3]
	ret
# STOREF(p, 0.0)
	str xzr, [x2]
	ret
# STORE(p, ADD(LOAD(p), a))
	ldr w1, [x2]
	add w1, w1, w0
	str w1, [x2]
	ret
# STORE(p, NEG(LOAD(p)))
	ldr w0, [x2]
	neg w0, w0
	str w0, [x2]
	ret
# STORE(p, SHL(LOAD(p), 3))
	ldr w0, [x2]
	lsl w0, w0, #3
	str w0, [x2]
	ret
# XOR(a, LOAD(p))
	ldr w1, [x2]
	eor w0, w0, w1
	ret
# ADD(ADD(a, SHL(b, 3)), -7)
	add w0, w0, w1, lsl #3
	sub w0, w0, #7
	ret
# MUL(a, 9)
	add w0, w0, w0, lsl #3
	ret
# ADD(a, 2047)
	add w0, w0, #2047
	ret
# ADD(a, 305419896)
	movz w1, #22136
	movk w1, #4660, lsl #16
	add w0, w0, w1
	ret
# SUB(a, -2147483648)
	mov w1, #-2147483648
	add w0, w0, w1
	ret
# AND(a, 16777215)
	and w0, w0, #16777215
	ret
# AND(a, 255)
	and w0, w0, #255
	ret
# SHR(a, b)
	asr w0, w0, w1
	ret
# MULH(a, b)
	smull x0, w0, w1
	asr x0, x0, #32
	ret
# DIV(a, ADD(i, 3))
	add w1, w3, #3
	sdiv w0, w0, w1
	ret
# MOD(a, ADD(i, 3))
	add w2, w3, #3
	sdiv w1, w0, w2
	msub w0, w1, w2, w0
	ret
# SHR(MULH(a, 1717986919), 2)
	movz w1, #26215
	movk w1, #26214, lsl #16
	smull x0, w0, w1
	asr x0, x0, #34
	ret
# SHR(ADD(MULH(a, -1840700269), a), 2)
	movz w1, #9363
	movk w1, #37449, lsl #16
	smull x1, w0, w1
	asr x1, x1, #32
	add w1, w1, w0
	asr w0, w1, #2
	ret
# ABS(a)
	cmp w0, #0
	cneg w0, w0, lt
	ret
# SET(LT(a, b))
	cmp w0, w1
	cset w0, lt
	ret
# SET(GEU(a, b))
	cmp w0, w1
	cset w0, hs
	ret
# SET(EQ(a, 0))
	cmp w0, #0
	cset w0, eq
	ret
# SET(NE(AND(a, 64), 0))
	tst w0, #64
	cset w0, ne
	ret
# SET(GT(LOADB(p), 127))
	ldrb w0, [x2]
	cmp w0, #127
	cset w0, gt
	ret
# SELECT(LT(a, b), a, b)
	cmp w0, w1
	csel w0, w0, w1, lt
	ret
# SET(EQF(x, y))
	fcmp d0, d1
	cset w0, eq
	ret
# SET(NLTF(x, y))
	fcmp d0, d1
	cset w0, pl
	ret
# SUBF(x, LOADF(p))
	ldr d1, [x2]
	fsub d0, d0, d1
	ret
# NEGF(x)
	fneg d0, d0
	ret
# ABSF(x)
	fabs d0, d0
	ret
# FTOI(MULF(ITOF(a), 0.25))
	scvtf d0, w0
	fmov d1, #0.25
	fmul d0, d0, d1
	fcvtzs w0, d0
	ret
# copy p, GLOBAL[area] size 8 align 1
	adrp x0, area_
	ldr x0, [x0, :lo12:area_]
	str x0, [x2]
	ret
# copy p, GLOBAL[area] size 13 align 1
	adrp x0, area_
	ldr x0, [x0, :lo12:area_]
	str x0, [x2]
	adrp x0, area_+8
	ldr w0, [x0, :lo12:area_+8]
	str w0, [x2, #8]
	adrp x0, area_+12
	ldrb w0, [x0, :lo12:area_+12]
	strb w0, [x2, #12]
	ret
# copy p, GLOBAL[area] size 28 align 4
	adrp x0, area_
	add x0, x0, :lo12:area_
	mov x1, x0
	mov x3, x2
	movz x4, #12
	movk x4, #0, lsl #16
	ldp x16, x17, [x1], #16
	stp x16, x17, [x3], #16
	subs x4, x4, #16
	b.gt .L
	add x1, x1, x4
	add x3, x3, x4
	ldp x16, x17, [x1]
	stp x16, x17, [x3]
	ret
# copy p, GLOBAL[area] size 33 align 1
	adrp x0, area_
	add x0, x0, :lo12:area_
	mov x1, x0
	mov x3, x2
	movz x4, #17
	movk x4, #0, lsl #16
	ldp x16, x17, [x1], #16
	stp x16, x17, [x3], #16
	subs x4, x4, #16
	b.gt .L
	add x1, x1, x4
	add x3, x3, x4
	ldp x16, x17, [x1]
	stp x16, x17, [x3]
	ret
# copy p, GLOBAL[area] size 256 align 8
	adrp x0, area_
	add x0, x0, :lo12:area_
	mov x1, x0
	mov x3, x2
	movz x4, #240
	movk x4, #0, lsl #16
	ldp x16, x17, [x1], #16
	stp x16, x17, [x3], #16
	subs x4, x4, #16
	b.gt .L
	add x1, x1, x4
	add x3, x3, x4
	ldp x16, x17, [x1]
	stp x16, x17, [x3]
	ret
# copy p, GLOBAL[area] size 260 align 4
	adrp x0, area_
	add x0, x0, :lo12:area_
	mov x1, x0
	mov x3, x2
	movz x4, #244
	movk x4, #0, lsl #16
	ldp x16, x17, [x1], #16
	stp x16, x17, [x3], #16
	subs x4, x4, #16
	b.gt .L
	add x1, x1, x4
	add x3, x3, x4
	ldp x16, x17, [x1]
	stp x16, x17, [x3]
	ret
# STORE8(p, ADD8(LOAD8(p), 200))
	ldrb w0, [x2]
	sub w0, w0, #56
	strb w0, [x2]
	ret
# STORE16(p, XOR16(LOAD16(p), TRUNC32TO16(a)))
	ldrh w1, [x2]
	eor w1, w1, w0
	strh w1, [x2]
	ret
# SET(LTU16(LOAD16(p), 15677))
	mov w0, #15677
	ldrh w1, [x2]
	cmp w1, w0
	cset w0, lo
	ret
# SET(NE8(AND8(LOAD8(p), 2), 0))
	ldrb w0, [x2]
	tst w0, #2
	cset w0, ne
	ret
# SET(LTP(p, ADDP(p, i)))
	add x0, x2, w3, sxtw
	cmp x2, x0
	cset w0, lo
	ret
# STORE64(p, SEXT16TO64(LOAD16(p)))
	ldrsh x0, [x2]
	str x0, [x2]
	ret
# STORE64(p, ZEXT8TO64(TRUNC32TO8(a)))
	and w0, w0, #255
	str x0, [x2]
	ret
# STORE64(p, SET64(LT(a, b)))
	cmp w0, w1
	cset x0, lt
	str x0, [x2]
	ret
# STORE64(p, MUL64(SEXT32TO64(a), SEXT32TO64(b)))
	smull x0, w0, w1
	str x0, [x2]
	ret
# LOAD(INDEX64[4](p, ZEXT32TO64(i)))
	ldr w0, [x2, w3, uxtw #2]
	ret
# SET(MULO(a, b))
	mul w2, w0, w1
	smull x0, w0, w1
	asr x0, x0, #32
	cmp w0, w2, asr #31
	cset w0, ne
	ret
# POPCNT(a)
	fmov s31, w0
	cnt v31.8b, v31.8b
	addv b31, v31.8b
	fmov w0, s31
	ret
# F32TOF(ADDF32(FTOF32(x), 1.5))
	fcvt s0, d0
	fmov s1, #1.5
	fadd s0, s0, s1
	fcvt d0, s0
	ret
# STORE[1](ADDP(p, 1), LOAD[1](ADDP(GLOBAL[area], 3)))
	adrp x0, area_+3
	add x0, x0, :lo12:area_+3
	ldr w0, [x0]
	str w0, [x2, #1]
	ret
