# LOAD(p)
	lw a0, 0(a2)
	ret
# LOAD(ADDP(p, -2048))
	lw a0, -2048(a2)
	ret
# LOAD(ADDP(p, 2048))
	li a0, 2048
	add a0, a2, a0
	lw a0, 0(a0)
	ret
# LOADB(ADDP(p, i))
	add a0, a2, a3
	lbu a0, 0(a0)
	ret
# LOAD(INDEX[4](p, i))
	slliw a0, a3, 2
	add a0, a2, a0
	lw a0, 0(a0)
	ret
# LOADF(ADDP(INDEX[8](p, i), 24))
	slliw a5, a3, 3
	add a5, a2, a5
	fld fa0, 24(a5)
	ret
# LOADB(ADDP(p, LOADB(p)))
	lbu a0, 0(a2)
	add a0, a2, a0
	lbu a0, 0(a0)
	ret
# LOAD(INDEX[4](p, AND(a, 15)))
	andi a0, a0, 15
	slliw a0, a0, 2
	add a0, a2, a0
	lw a0, 0(a0)
	ret
# LOAD(ADDP(GLOBAL[area], 12))
	lw a0, area_+12
	ret
# LOAD(INDEX[4](GLOBAL[area], i))
	lla a0, area_
	slliw a5, a3, 2
	add a0, a0, a5
	lw a0, 0(a0)
	ret
# copy p, ADDP(GLOBAL[digits], 10) size 1 align 1
	lbu a5, digits_+10
	sb a5, 0(a2)
	ret
# LOADB(ADDP(GLOBAL[digits], AND(a, 15)))
	lla a5, digits_
	andi a0, a0, 15
	add a5, a5, a0
	lbu a0, 0(a5)
	ret
# STORE(p, 0)
	sw zero, 0(a2)
	ret
# STOREB(ADDP(GLOBAL[area], 3), a)
	sb a0, area_+3, a5
	ret
# STOREF(p, 0.0)
	sd zero, 0(a2)
	ret
# STORE(p, ADD(LOAD(p), a))
	lw a5, 0(a2)
	addw a5, a5, a0
	sw a5, 0(a2)
	ret
# STORE(p, NEG(LOAD(p)))
	lw a5, 0(a2)
	negw a5, a5
	sw a5, 0(a2)
	ret
# STORE(p, SHL(LOAD(p), 3))
	lw a5, 0(a2)
	slliw a5, a5, 3
	sw a5, 0(a2)
	ret
# XOR(a, LOAD(p))
	lw a5, 0(a2)
	xor a0, a0, a5
	ret
# ADD(ADD(a, SHL(b, 3)), -7)
	slliw a5, a1, 3
	addw a0, a0, a5
	addiw a0, a0, -7
	ret
# MUL(a, 9)
	slliw a5, a0, 3
	addw a0, a5, a0
	ret
# ADD(a, 2047)
	addiw a0, a0, 2047
	ret
# ADD(a, 305419896)
	li a5, 305419896
	addw a0, a0, a5
	ret
# SUB(a, -2147483648)
	li a5, -2147483648
	addw a0, a0, a5
	ret
# AND(a, 16777215)
	slli a0, a0, 40
	srli a0, a0, 40
	ret
# AND(a, 255)
	andi a0, a0, 255
	ret
# SHR(a, b)
	sraw a0, a0, a1
	ret
# MULH(a, b)
	mul a0, a0, a1
	srai a0, a0, 32
	ret
# DIV(a, ADD(i, 3))
	addiw a5, a3, 3
	divw a0, a0, a5
	ret
# MOD(a, ADD(i, 3))
	addiw a5, a3, 3
	remw a0, a0, a5
	ret
# SHR(MULH(a, 1717986919), 2)
	li a5, 1717986919
	mul a0, a0, a5
	srai a0, a0, 34
	ret
# SHR(ADD(MULH(a, -1840700269), a), 2)
	li a5, -1840700269
	mul a5, a0, a5
	srai a5, a5, 32
	addw a5, a5, a0
	sraiw a0, a5, 2
	ret
# ABS(a)
	sraiw a5, a0, 31
	xor a0, a0, a5
	subw a0, a0, a5
	ret
# SET(LT(a, b))
	slt a0, a0, a1
	ret
# SET(GEU(a, b))
	sltu a0, a0, a1
	xori a0, a0, 1
	ret
# SET(EQ(a, 0))
	seqz a0, a0
	ret
# SET(NE(AND(a, 64), 0))
	andi a0, a0, 64
	snez a0, a0
	ret
# SET(GT(LOADB(p), 127))
	lbu a0, 0(a2)
	li a5, 127
	slt a0, a5, a0
	ret
# SELECT(LT(a, b), a, b)
	mv a5, a0
	blt a5, a1, .L
	mv a0, a1
	ret
# SET(EQF(x, y))
	feq.d a0, fa0, fa1
	ret
# SET(NLTF(x, y))
	flt.d a0, fa0, fa1
	xori a0, a0, 1
	ret
# SUBF(x, LOADF(p))
	fld fa5, 0(a2)
	fsub.d fa0, fa0, fa5
	ret
# NEGF(x)
	fneg.d fa0, fa0
	ret
# ABSF(x)
	fabs.d fa0, fa0
	ret
# FTOI(MULF(ITOF(a), 0.25))
	fld fa5, real_, a5
	fcvt.d.w fa4, a0
	fmul.d fa5, fa4, fa5
	fcvt.w.d a0, fa5, rtz
	ret
# copy p, GLOBAL[area] size 8 align 1
	lla a5, area_
	addi a4, a5, 8
	lbu a3, 0(a5)
	sb a3, 0(a2)
	lbu a3, 1(a5)
	sb a3, 1(a2)
	lbu a3, 2(a5)
	sb a3, 2(a2)
	lbu a3, 3(a5)
	sb a3, 3(a2)
	addi a2, a2, 4
	addi a5, a5, 4
	bne a5, a4, .L
	ret
# copy p, GLOBAL[area] size 13 align 1
	lla a5, area_
	addi a4, a5, 12
	lbu a3, 0(a5)
	sb a3, 0(a2)
	lbu a3, 1(a5)
	sb a3, 1(a2)
	lbu a3, 2(a5)
	sb a3, 2(a2)
	lbu a3, 3(a5)
	sb a3, 3(a2)
	addi a2, a2, 4
	addi a5, a5, 4
	bne a5, a4, .L
	lbu a5, 0(a5)
	sb a5, 0(a2)
	ret
# copy p, GLOBAL[area] size 28 align 4
	lla a5, area_
	addi a4, a5, 16
	lw a3, 0(a5)
	sw a3, 0(a2)
	lw a3, 4(a5)
	sw a3, 4(a2)
	lw a3, 8(a5)
	sw a3, 8(a2)
	lw a3, 12(a5)
	sw a3, 12(a2)
	addi a2, a2, 16
	addi a5, a5, 16
	bne a5, a4, .L
	lw a4, 0(a5)
	sw a4, 0(a2)
	lw a4, 4(a5)
	sw a4, 4(a2)
	lw a5, 8(a5)
	sw a5, 8(a2)
	ret
# copy p, GLOBAL[area] size 33 align 1
	lla a5, area_
	addi a4, a5, 32
	lbu a3, 0(a5)
	sb a3, 0(a2)
	lbu a3, 1(a5)
	sb a3, 1(a2)
	lbu a3, 2(a5)
	sb a3, 2(a2)
	lbu a3, 3(a5)
	sb a3, 3(a2)
	addi a2, a2, 4
	addi a5, a5, 4
	bne a5, a4, .L
	lbu a5, 0(a5)
	sb a5, 0(a2)
	ret
# copy p, GLOBAL[area] size 256 align 8
	lla a5, area_
	addi a4, a5, 256
	ld a3, 0(a5)
	sd a3, 0(a2)
	ld a3, 8(a5)
	sd a3, 8(a2)
	ld a3, 16(a5)
	sd a3, 16(a2)
	ld a3, 24(a5)
	sd a3, 24(a2)
	addi a2, a2, 32
	addi a5, a5, 32
	bne a5, a4, .L
	ret
# copy p, GLOBAL[area] size 260 align 4
	lla a5, area_
	addi a4, a5, 256
	lw a3, 0(a5)
	sw a3, 0(a2)
	lw a3, 4(a5)
	sw a3, 4(a2)
	lw a3, 8(a5)
	sw a3, 8(a2)
	lw a3, 12(a5)
	sw a3, 12(a2)
	addi a2, a2, 16
	addi a5, a5, 16
	bne a5, a4, .L
	lw a5, 0(a5)
	sw a5, 0(a2)
	ret
# STORE8(p, ADD8(LOAD8(p), 200))
	lbu a5, 0(a2)
	addiw a5, a5, -56
	sb a5, 0(a2)
	ret
# STORE16(p, XOR16(LOAD16(p), TRUNC32TO16(a)))
	lhu a5, 0(a2)
	xor a5, a5, a0
	sh a5, 0(a2)
	ret
# SET(LTU16(LOAD16(p), 15677))
	lhu a0, 0(a2)
	li a5, 15677
	sltu a0, a0, a5
	ret
# SET(NE8(AND8(LOAD8(p), 2), 0))
	lbu a0, 0(a2)
	andi a0, a0, 2
	snez a0, a0
	ret
# SET(LTP(p, ADDP(p, i)))
	add a0, a2, a3
	sltu a0, a2, a0
	ret
# STORE64(p, SEXT16TO64(LOAD16(p)))
	lh a5, 0(a2)
	sd a5, 0(a2)
	ret
# STORE64(p, ZEXT8TO64(TRUNC32TO8(a)))
	andi a5, a0, 255
	sd a5, 0(a2)
	ret
# STORE64(p, SET64(LT(a, b)))
	slt a5, a0, a1
	slli a5, a5, 32
	srli a5, a5, 32
	sd a5, 0(a2)
	ret
# STORE64(p, MUL64(SEXT32TO64(a), SEXT32TO64(b)))
	mul a5, a0, a1
	sd a5, 0(a2)
	ret
# LOAD(INDEX64[4](p, ZEXT32TO64(i)))
	slli a0, a3, 32
	srli a0, a0, 30
	add a0, a2, a0
	lw a0, 0(a0)
	ret
# SET(MULO(a, b))
	mul a5, a0, a1
	srai a5, a5, 32
	mulw a0, a0, a1
	sraiw a0, a0, 31
	xor a0, a5, a0
	snez a0, a0
	ret
# POPCNT(a)
	tail popcnt_@plt
# F32TOF(ADDF32(FTOF32(x), 1.5))
	flw fa5, real32_, a5
	fcvt.s.d fa0, fa0
	fadd.s fa5, fa0, fa5
	fcvt.d.s fa0, fa5
	ret
# STORE[1](ADDP(p, 1), LOAD[1](ADDP(GLOBAL[area], 3)))
	lla a3, area_
	lbu a4, 3(a3)
	lbu a5, 4(a3)
	slliw a5, a5, 8
	or a4, a4, a5
	lbu a5, 5(a3)
	lbu a3, 6(a3)
	slliw a3, a3, 8
	or a5, a5, a3
	slliw a5, a5, 16
	or a4, a4, a5
	srliw a5, a4, 16
	sb a4, 1(a2)
	srliw a4, a4, 8
	sb a4, 2(a2)
	sb a5, 3(a2)
	srliw a5, a5, 8
	sb a5, 4(a2)
	ret
