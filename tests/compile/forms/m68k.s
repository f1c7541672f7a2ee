# LOAD(p)
	move.l (12,%sp),%a0
	move.l (%a0),%d0
	rts
# LOAD(ADDP(p, -2048))
	move.l (12,%sp),%a0
	move.l (-2048,%a0),%d0
	rts
# LOAD(ADDP(p, 2048))
	move.l (12,%sp),%a0
	move.l (2048,%a0),%d0
	rts
# LOADB(ADDP(p, i))
	move.l (12,%sp),%a0
	move.l (16,%sp),%d1
	moveq #0,%d0
	move.b (%a0,%d1.l),%d0
	rts
# LOAD(INDEX[4](p, i))
	move.l (12,%sp),%a0
	move.l (16,%sp),%d0
	move.l (%a0,%d0.l*4),%d0
	rts
# LOADF(ADDP(INDEX[8](p, i), 24))
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	move.l (16,%a6),%a0
	move.l (20,%a6),%d0
	fmove.d (24,%a0,%d0.l*8),%fp0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# LOADB(ADDP(p, LOADB(p)))
	move.l (12,%sp),%a0
	moveq #0,%d1
	move.b (%a0),%d1
	moveq #0,%d0
	move.b (%a0,%d1.l),%d0
	rts
# LOAD(INDEX[4](p, AND(a, 15)))
	move.l (4,%sp),%d0
	move.l (12,%sp),%a0
	moveq #15,%d1
	and.l %d1,%d0
	move.l (%a0,%d0.l*4),%d0
	rts
# LOAD(ADDP(GLOBAL[area], 12))
	move.l area_+12,%d0
	rts
# LOAD(INDEX[4](GLOBAL[area], i))
	move.l (16,%sp),%d0
	move.l (area_,%d0.l*4),%d0
	rts
# copy p, ADDP(GLOBAL[digits], 10) size 1 align 1
	move.l (12,%sp),%a0
	move.b (digits_+10,%pc),(%a0)
	rts
# LOADB(ADDP(GLOBAL[digits], AND(a, 15)))
	move.l (4,%sp),%d1
	moveq #15,%d0
	and.l %d0,%d1
	moveq #0,%d0
	move.b (digits_,%pc,%d1.l),%d0
	rts
# STORE(p, 0)
	move.l (12,%sp),%a0
	clr.l (%a0)
	rts
# STOREB(ADDP(GLOBAL[area], 3), a)
	move.l (4,%sp),%d0
	move.b %d0,area_+3
	rts
# STOREF(p, 0.0)
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	move.l (16,%a6),%a0
	fmove.d #0x0,%fp0
	fmove.d %fp0,(%a0)
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# STORE(p, ADD(LOAD(p), a))
	move.l (4,%sp),%d0
	move.l (12,%sp),%a0
	add.l %d0,(%a0)
	rts
# STORE(p, NEG(LOAD(p)))
	move.l (12,%sp),%a0
	neg.l (%a0)
	rts
# STORE(p, SHL(LOAD(p), 3))
	move.l (12,%sp),%a0
	move.l (%a0),%d0
	lsl.l #3,%d0
	move.l %d0,(%a0)
	rts
# XOR(a, LOAD(p))
	move.l (4,%sp),%d0
	move.l (12,%sp),%a0
	move.l (%a0),%d1
	eor.l %d1,%d0
	rts
# ADD(ADD(a, SHL(b, 3)), -7)
	move.l (4,%sp),%d0
	move.l (8,%sp),%d1
	lsl.l #3,%d1
	add.l %d1,%d0
	subq.l #7,%d0
	rts
# MUL(a, 9)
	move.l (4,%sp),%d1
	move.l %d1,%d0
	lsl.l #3,%d0
	add.l %d1,%d0
	rts
# ADD(a, 2047)
	move.l (4,%sp),%d0
	add.l #2047,%d0
	rts
# ADD(a, 305419896)
	move.l (4,%sp),%d0
	add.l #305419896,%d0
	rts
# SUB(a, -2147483648)
	move.l (4,%sp),%d0
	add.l #-2147483648,%d0
	rts
# AND(a, 16777215)
	move.l (4,%sp),%d0
	bfextu %d0{#8:#24},%d0
	rts
# AND(a, 255)
	move.l (4,%sp),%d0
	bfextu %d0{#24:#8},%d0
	rts
# SHR(a, b)
	move.l %d2,-(%sp)
	move.l (8,%sp),%d0
	move.l (12,%sp),%d2
	moveq #31,%d1
	and.l %d2,%d1
	asr.l %d1,%d0
	move.l (%sp)+,%d2
	rts
# MULH(a, b)
	move.l %d2,-(%sp)
	move.l (8,%sp),%d0
	move.l (12,%sp),%d2
	move.l %d0,%d1
	muls.l %d2,%d0:%d1
	move.l (%sp)+,%d2
	rts
# DIV(a, ADD(i, 3))
	move.l (4,%sp),%d0
	move.l (16,%sp),%d1
	addq.l #3,%d1
	divs.l %d1,%d0
	rts
# MOD(a, ADD(i, 3))
	move.l %d2,-(%sp)
	move.l (8,%sp),%d0
	move.l (20,%sp),%d2
	addq.l #3,%d2
	move.l %d0,%d1
	divsl.l %d2,%d0:%d1
	move.l (%sp)+,%d2
	rts
# SHR(MULH(a, 1717986919), 2)
	move.l (4,%sp),%d0
	move.l %d0,%d1
	muls.l #1717986919,%d0:%d1
	asr.l #2,%d0
	rts
# SHR(ADD(MULH(a, -1840700269), a), 2)
	move.l %d2,-(%sp)
	move.l (8,%sp),%d1
	move.l %d1,%d2
	muls.l #-1840700269,%d0:%d2
	add.l %d1,%d0
	asr.l #2,%d0
	move.l (%sp)+,%d2
	rts
# ABS(a)
	move.l (4,%sp),%d0
	tst.l %d0
	jpl .L
	neg.l %d0
	rts
# SET(LT(a, b))
	move.l (4,%sp),%d0
	move.l (8,%sp),%d1
	cmp.l %d1,%d0
	slt %d0
	extb.l %d0
	neg.l %d0
	rts
# SET(GEU(a, b))
	move.l (4,%sp),%d0
	move.l (8,%sp),%d1
	cmp.l %d1,%d0
	scc %d0
	extb.l %d0
	neg.l %d0
	rts
# SET(EQ(a, 0))
	move.l (4,%sp),%d0
	tst.l %d0
	seq %d0
	extb.l %d0
	neg.l %d0
	rts
# SET(NE(AND(a, 64), 0))
	move.l (4,%sp),%d0
	btst #6,%d0
	sne %d0
	extb.l %d0
	neg.l %d0
	rts
# SET(GT(LOADB(p), 127))
	move.l (12,%sp),%a0
	cmp.b #127,(%a0)
	shi %d0
	extb.l %d0
	neg.l %d0
	rts
# SELECT(LT(a, b), a, b)
	move.l %d2,-(%sp)
	move.l (8,%sp),%d2
	move.l (12,%sp),%d1
	move.l %d2,%d0
	cmp.l %d1,%d2
	jlt .L
	move.l %d1,%d0
	move.l (%sp)+,%d2
	rts
# SET(EQF(x, y))
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	fmove.d (24,%a6),%fp0
	fmove.d (32,%a6),%fp1
	fcmp.x %fp1,%fp0
	fseq %d0
	extb.l %d0
	neg.l %d0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# SET(NLTF(x, y))
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	fmove.d (24,%a6),%fp0
	fmove.d (32,%a6),%fp1
	fcmp.x %fp1,%fp0
	fsnlt %d0
	extb.l %d0
	neg.l %d0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# SUBF(x, LOADF(p))
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	move.l (16,%a6),%a0
	fmove.d (24,%a6),%fp0
	fsub.d (%a0),%fp0
	fmove.d %fp0,-(%sp)
	fmove.d (%sp)+,%fp0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# NEGF(x)
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	fmove.d (24,%a6),%fp0
	fneg.x %fp0,%fp0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# ABSF(x)
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	fmove.d (24,%a6),%fp0
	fabs.x %fp0,%fp0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# FTOI(MULF(ITOF(a), 0.25))
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	move.l (8,%a6),%d0
	fmove.l %d0,%fp1
	fmul.d #0x3fd0000000000000,%fp1
	fmove.d %fp1,-(%sp)
	fmove.d (%sp)+,%fp1
	fintrz.x %fp1,%fp0
	fmove.l %fp0,%d0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# copy p, GLOBAL[area] size 8 align 1
	move.l (12,%sp),%a0
	move.l area_,(%a0)
	move.l area_+4,(4,%a0)
	rts
# copy p, GLOBAL[area] size 13 align 1
	move.l (12,%sp),%a0
	move.l area_,(%a0)
	move.l area_+4,(4,%a0)
	move.l area_+8,(8,%a0)
	move.b area_+12,(12,%a0)
	rts
# copy p, GLOBAL[area] size 28 align 4
	move.l %a2,-(%sp)
	move.l (16,%sp),%a2
	lea (%a2),%a0
	lea area_,%a1
	move.l #7,%d0
	move.l (%a1)+,(%a0)+
	subq.l #1,%d0
	jne .L
	move.l (%sp)+,%a2
	rts
# copy p, GLOBAL[area] size 33 align 1
	move.l %a2,-(%sp)
	move.l (16,%sp),%a0
	lea area_,%a1
	lea (32,%a1),%a2
	move.l (%a1),(%a0)
	move.l (4,%a1),(4,%a0)
	move.l (8,%a1),(8,%a0)
	move.l (12,%a1),(12,%a0)
	lea (16,%a0),%a0
	lea (16,%a1),%a1
	cmp.l %a2,%a1
	jne .L
	move.b (%a1),(%a0)
	move.l (%sp)+,%a2
	rts
# copy p, GLOBAL[area] size 256 align 8
	move.l %a2,-(%sp)
	move.l (16,%sp),%a2
	lea (%a2),%a0
	lea area_,%a1
	move.l #64,%d0
	move.l (%a1)+,(%a0)+
	subq.l #1,%d0
	jne .L
	move.l (%sp)+,%a2
	rts
# copy p, GLOBAL[area] size 260 align 4
	move.l %a2,-(%sp)
	move.l (16,%sp),%a2
	lea (%a2),%a0
	lea area_,%a1
	move.l #65,%d0
	move.l (%a1)+,(%a0)+
	subq.l #1,%d0
	jne .L
	move.l (%sp)+,%a2
	rts
# STORE8(p, ADD8(LOAD8(p), 200))
	move.l (12,%sp),%a0
	add.b #200,(%a0)
	rts
# STORE16(p, XOR16(LOAD16(p), TRUNC32TO16(a)))
	move.l (4,%sp),%d0
	move.l (12,%sp),%a0
	eor.w %d0,(%a0)
	rts
# SET(LTU16(LOAD16(p), 15677))
	move.l (12,%sp),%a0
	cmp.w #15677,(%a0)
	scs %d0
	extb.l %d0
	neg.l %d0
	rts
# SET(NE8(AND8(LOAD8(p), 2), 0))
	move.l (12,%sp),%a0
	btst #1,(%a0)
	sne %d0
	extb.l %d0
	neg.l %d0
	rts
# SET(LTP(p, ADDP(p, i)))
	move.l (12,%sp),%a0
	move.l (16,%sp),%d0
	move.l %a0,%a1
	add.l %d0,%a1
	cmp.l %a1,%a0
	scs %d0
	extb.l %d0
	neg.l %d0
	rts
# STORE64(p, SEXT16TO64(LOAD16(p)))
	move.l (12,%sp),%a0
	move.w (%a0),%d0
	ext.l %d0
	bfexts %d0{#0:#1},%d1
	move.l %d1,(%a0)
	move.l %d0,(4,%a0)
	rts
# STORE64(p, ZEXT8TO64(TRUNC32TO8(a)))
	move.l (4,%sp),%d0
	move.l (12,%sp),%a0
	clr.l (%a0)
	bfextu %d0{#24:#8},%d0
	move.l %d0,(4,%a0)
	rts
# STORE64(p, SET64(LT(a, b)))
	move.l (4,%sp),%d0
	move.l (8,%sp),%d1
	move.l (12,%sp),%a0
	clr.l (%a0)
	cmp.l %d1,%d0
	slt %d0
	extb.l %d0
	neg.l %d0
	move.l %d0,(4,%a0)
	rts
# STORE64(p, MUL64(SEXT32TO64(a), SEXT32TO64(b)))
	movem.l %d2/%d3,-(%sp)
	move.l (12,%sp),%d0
	move.l (16,%sp),%d1
	move.l (20,%sp),%a0
	move.l %d0,%d3
	muls.l %d1,%d2:%d3
	move.l %d2,(%a0)
	muls.l %d1,%d0
	move.l %d0,(4,%a0)
	movem.l (%sp)+,%d2/%d3
	rts
# LOAD(INDEX64[4](p, ZEXT32TO64(i)))
	move.l (12,%sp),%a0
	move.l (16,%sp),%d0
	move.l (%a0,%d0.l*4),%d0
	rts
# SET(MULO(a, b))
	move.l %d2,-(%sp)
	move.l (8,%sp),%d0
	move.l (12,%sp),%d2
	move.l %d0,%d1
	muls.l %d2,%d1
	svs %d0
	extb.l %d0
	neg.l %d0
	move.l (%sp)+,%d2
	rts
# POPCNT(a)
	jra popcnt_
# F32TOF(ADDF32(FTOF32(x), 1.5))
	link.w %a6,#-4
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	fmove.d (24,%a6),%fp0
	fmove.s %fp0,%d0
	fmove.s %d0,%fp0
	fadd.s #0x3fc00000,%fp0
	fmove.s %fp0,%d0
	fmove.s %d0,%fp0
	fmove.x %fp0,%fp0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
# STORE[1](ADDP(p, 1), LOAD[1](ADDP(GLOBAL[area], 3)))
	move.l (12,%sp),%a0
	lea area_+3,%a1
	move.l (%a1),(1,%a0)
	rts
