# LOAD(p)
	movl (%rdx), %eax
	ret
# LOAD(ADDP(p, -2048))
	movl -2048(%rdx), %eax
	ret
# LOAD(ADDP(p, 2048))
	movl 2048(%rdx), %eax
	ret
# LOADB(ADDP(p, i))
	movslq %ecx, %rax
	movzbl (%rdx,%rax), %eax
	ret
# LOAD(INDEX[4](p, i))
	movslq %ecx, %rax
	movl (%rdx,%rax,4), %eax
	ret
# LOADF(ADDP(INDEX[8](p, i), 24))
	movslq %ecx, %rax
	movsd 24(%rdx,%rax,8), %xmm0
	ret
# LOADB(ADDP(p, LOADB(p)))
	movzbl (%rdx), %eax
	movzbl (%rdx,%rax), %eax
	ret
# LOAD(INDEX[4](p, AND(a, 15)))
	andl $15, %edi
	movl (%rdx,%rdi,4), %eax
	ret
# LOAD(ADDP(GLOBAL[area], 12))
	movl area_+12(%rip), %eax
	ret
# LOAD(INDEX[4](GLOBAL[area], i))
	leaq area_(%rip), %rax
	movslq %ecx, %rdx
	movl (%rax,%rdx,4), %eax
	ret
# copy p, ADDP(GLOBAL[digits], 10) size 1 align 1
	movzbl digits_+10(%rip), %eax
	movb %al, (%rdx)
	ret
# LOADB(ADDP(GLOBAL[digits], AND(a, 15)))
	leaq digits_(%rip), %rax
	andl $15, %edi
	movzbl (%rax,%rdi), %eax
	ret
# STORE(p, 0)
	movl $0, (%rdx)
	ret
# STOREB(ADDP(GLOBAL[area], 3), a)
	movb %dil, area_+3(%rip)
	ret
# STOREF(p, 0.0)
	movq $0, (%rdx)
	ret
# STORE(p, ADD(LOAD(p), a))
	addl %edi, (%rdx)
	ret
# STORE(p, NEG(LOAD(p)))
	negl (%rdx)
	ret
# STORE(p, SHL(LOAD(p), 3))
	sall $3, (%rdx)
	ret
# XOR(a, LOAD(p))
	xorl (%rdx), %edi
	movl %edi, %eax
	ret
# ADD(ADD(a, SHL(b, 3)), -7)
	leal -7(%rdi,%rsi,8), %eax
	ret
# MUL(a, 9)
	leal (%rdi,%rdi,8), %eax
	ret
# ADD(a, 2047)
	leal 2047(%rdi), %eax
	ret
# ADD(a, 305419896)
	leal 305419896(%rdi), %eax
	ret
# SUB(a, -2147483648)
	leal -2147483648(%rdi), %eax
	ret
# AND(a, 16777215)
	andl $16777215, %edi
	movq %rdi, %rax
	ret
# AND(a, 255)
	movzbl %dil, %eax
	ret
# SHR(a, b)
	movl %esi, %ecx
	sarl %cl, %edi
	movl %edi, %eax
	ret
# MULH(a, b)
	movslq %edi, %rax
	movslq %esi, %rdx
	imulq %rdx, %rax
	sarq $32, %rax
	ret
# DIV(a, ADD(i, 3))
	leal 3(%rcx), %ecx
	movl %edi, %eax
	cltd
	idivl %ecx
	ret
# MOD(a, ADD(i, 3))
	leal 3(%rcx), %ecx
	movl %edi, %eax
	cltd
	idivl %ecx
	movl %edx, %eax
	ret
# SHR(MULH(a, 1717986919), 2)
	movslq %edi, %rax
	imulq $1717986919, %rax, %rax
	sarq $34, %rax
	ret
# SHR(ADD(MULH(a, -1840700269), a), 2)
	movslq %edi, %rdx
	movl $2454267027, %eax
	imulq %rdx, %rax
	sarq $34, %rax
	ret
# ABS(a)
	movl %edi, %eax
	negl %eax
	cmovs %edi, %eax
	ret
# SET(LT(a, b))
	cmpl %esi, %edi
	setl %al
	movzbl %al, %eax
	ret
# SET(GEU(a, b))
	cmpl %esi, %edi
	setae %al
	movzbl %al, %eax
	ret
# SET(EQ(a, 0))
	testl %edi, %edi
	sete %al
	movzbl %al, %eax
	ret
# SET(NE(AND(a, 64), 0))
	testl $64, %edi
	setne %al
	movzbl %al, %eax
	ret
# SET(GT(LOADB(p), 127))
	cmpb $127, (%rdx)
	seta %al
	movzbl %al, %eax
	ret
# SELECT(LT(a, b), a, b)
	cmpl %esi, %edi
	cmovl %edi, %esi
	movl %esi, %eax
	ret
# SET(EQF(x, y))
	movaps %xmm0, %xmm2
	cmpeqsd %xmm1, %xmm2
	movd %xmm2, %edx
	testl %edx, %edx
	setne %al
	movzbl %al, %eax
	ret
# SET(NLTF(x, y))
	ucomisd %xmm0, %xmm1
	setbe %al
	movzbl %al, %eax
	ret
# SUBF(x, LOADF(p))
	subsd (%rdx), %xmm0
	ret
# NEGF(x)
	pcmpeqd %xmm1, %xmm1
	psllq $63, %xmm1
	xorps %xmm1, %xmm0
	ret
# ABSF(x)
	psllq $1, %xmm0
	psrlq $1, %xmm0
	ret
# FTOI(MULF(ITOF(a), 0.25))
	xorps %xmm0, %xmm0
	cvtsi2sdl %edi, %xmm0
	mulsd real_(%rip), %xmm0
	cvttsd2si %xmm0, %eax
	ret
# copy p, GLOBAL[area] size 8 align 1
	movq area_(%rip), %rax
	movq %rax, (%rdx)
	ret
# copy p, GLOBAL[area] size 13 align 1
	movq area_(%rip), %rax
	movq %rax, (%rdx)
	movl area_+8(%rip), %eax
	movl %eax, 8(%rdx)
	movzbl area_+12(%rip), %eax
	movb %al, 12(%rdx)
	ret
# copy p, GLOBAL[area] size 28 align 4
	leaq area_(%rip), %rax
	movups (%rax), %xmm0
	movups %xmm0, (%rdx)
	movups 12(%rax), %xmm0
	movups %xmm0, 12(%rdx)
	ret
# copy p, GLOBAL[area] size 33 align 1
	leaq area_(%rip), %rcx
	movl $17, %eax
	movups (%rcx,%rax), %xmm0
	movups %xmm0, (%rdx,%rax)
	subl $16, %eax
	jg .L
	movups (%rcx), %xmm0
	movups %xmm0, (%rdx)
	ret
# copy p, GLOBAL[area] size 256 align 8
	leaq area_(%rip), %rcx
	movl $240, %eax
	movups (%rcx,%rax), %xmm0
	movups %xmm0, (%rdx,%rax)
	subl $16, %eax
	jg .L
	movups (%rcx), %xmm0
	movups %xmm0, (%rdx)
	ret
# copy p, GLOBAL[area] size 260 align 4
	movq %rdx, %rdi
	leaq area_(%rip), %rsi
	movl $260, %ecx
	rep movsb
	ret
# STORE8(p, ADD8(LOAD8(p), 200))
	addb $200, (%rdx)
	ret
# STORE16(p, XOR16(LOAD16(p), TRUNC32TO16(a)))
	xorw %di, (%rdx)
	ret
# SET(LTU16(LOAD16(p), 15677))
	cmpw $15677, (%rdx)
	setb %al
	movzbl %al, %eax
	ret
# SET(NE8(AND8(LOAD8(p), 2), 0))
	testb $2, (%rdx)
	setne %al
	movzbl %al, %eax
	ret
# SET(LTP(p, ADDP(p, i)))
	movslq %ecx, %rax
	leaq (%rdx,%rax), %rax
	cmpq %rax, %rdx
	setb %al
	movzbl %al, %eax
	ret
# STORE64(p, SEXT16TO64(LOAD16(p)))
	movswq (%rdx), %rax
	movq %rax, (%rdx)
	ret
# STORE64(p, ZEXT8TO64(TRUNC32TO8(a)))
	movzbl %dil, %eax
	movq %rax, (%rdx)
	ret
# STORE64(p, SET64(LT(a, b)))
	cmpl %esi, %edi
	setl %al
	movzbl %al, %eax
	movq %rax, (%rdx)
	ret
# STORE64(p, MUL64(SEXT32TO64(a), SEXT32TO64(b)))
	movslq %esi, %rcx
	movslq %edi, %rax
	imulq %rcx, %rax
	movq %rax, (%rdx)
	ret
# LOAD(INDEX64[4](p, ZEXT32TO64(i)))
	movl %ecx, %eax
	movl (%rdx,%rax,4), %eax
	ret
# SET(MULO(a, b))
	movl %edi, %edx
	imull %esi, %edx
	seto %al
	movzbl %al, %eax
	ret
# POPCNT(a)
	jmp popcnt_@PLT
# F32TOF(ADDF32(FTOF32(x), 1.5))
	cvtsd2ss %xmm0, %xmm0
	addss real32_(%rip), %xmm0
	cvtss2sd %xmm0, %xmm0
	ret
# STORE[1](ADDP(p, 1), LOAD[1](ADDP(GLOBAL[area], 3)))
	leaq area_+3(%rip), %rax
	movl (%rax), %eax
	movl %eax, 1(%rdx)
	ret
