	.globl displacement
	.even
	.type displacement, @function
displacement:
	link.w %a6,#-4
	move.l ([8,%a6],4),(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size displacement, .-displacement

	.globl scaled_index
	.even
	.type scaled_index, @function
scaled_index:
	link.w %a6,#-44
	lea (-44,%a6),%a0
	lea row_3,%a1
	move.l #10,%d0
.L15:
	move.l (%a1)+,(%a0)+
	subq.l #1,%d0
	jne .L15
	move.l (8,%a6),%d0
	move.l (-44,%a6,%d0.l*4),(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size scaled_index, .-scaled_index

	.globl index_then_indirect
	.even
	.type index_then_indirect, @function
index_then_indirect:
	link.w %a6,#-4
	move.l (8,%a6),%d0
	move.l ([pairs_5,%d0.l*4],4),(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size index_then_indirect, .-index_then_indirect

	.globl indirect_then_index
	.even
	.type indirect_then_index, @function
indirect_then_index:
	link.w %a6,#-4
	move.l (8,%a6),%d0
	move.l ([toRow_6],%d0.l*4),(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size indirect_then_index, .-indirect_then_index

	.globl memory_to_memory
	.even
	.type memory_to_memory, @function
memory_to_memory:
	move.l h_1,g_0
	rts
	.size memory_to_memory, .-memory_to_memory

	.globl read_modify_write
	.even
	.type read_modify_write, @function
read_modify_write:
	link.w %a6,#0
	move.l (8,%a6),%d0
	add.l %d0,g_0
	addq.l #3,h_1
	unlk %a6
	rts
	.size read_modify_write, .-read_modify_write

	.globl constants
	.even
	.type constants, @function
constants:
	link.w %a6,#-4
	move.l (8,%a6),%d1
	add.l #2000,%d1
	moveq #7,%d0
	sub.l %d1,%d0
	eor.l #305419896,%d0
	move.l %d0,(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size constants, .-constants

	.globl sum_of_parts
	.even
	.type sum_of_parts, @function
sum_of_parts:
	link.w %a6,#-4
	moveq #9,%d1
	move.l (12,%a6),%d0
	lsl.l #2,%d0
	add.l (8,%a6),%d0
	add.l %d1,%d0
	move.l %d0,(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size sum_of_parts, .-sum_of_parts

	.globl real_operand
	.even
	.type real_operand, @function
real_operand:
	link.w %a6,#-12
	fmove.l %fpcr,(-4,%a6)
	move.l (-4,%a6),-(%sp)
	and.b #0x3f,(3,%sp)
	or.b #0x80,(3,%sp)
	fmove.l (%sp)+,%fpcr
	fmove.d (8,%a6),%fp1
	fmove.x %fp1,%fp0
	fmul.d x_2,%fp0
	fmove.d %fp0,-(%sp)
	fcmp.d (%sp)+,%fp0
	fjueq .L37
	fmove.d x_2,%fp0
	fmove.d %fp0,-(%sp)
	fmove.d %fp1,-(%sp)
	jbsr selgen_multiply
	fmove.d (%sp)+,%fp0
.L37:
	fmove.d %fp0,(-12,%a6)
	fmove.d (-12,%a6),%fp0
	fmove.l (-4,%a6),%fpcr
	unlk %a6
	rts
	.size real_operand, .-real_operand

	.globl compare_and_branch
	.even
	.type compare_and_branch, @function
compare_and_branch:
	link.w %a6,#0
	move.l (8,%a6),%d0
	cmp.l g_0,%d0
	jge .L40
	clr.l h_1
.L40:
	btst #2,(11,%a6)
	jne .L44
	moveq #1,%d0
	move.l %d0,g_0
.L44:
	unlk %a6
	rts
	.size compare_and_branch, .-compare_and_branch

	.globl jump_table
	.even
	.type jump_table, @function
jump_table:
	link.w %a6,#-8
	move.l (8,%a6),(-4,%a6)
	moveq #-2,%d0
	add.l (-4,%a6),%d0
	move.l %d0,(-8,%a6)
	moveq #7,%d0
	cmp.l (-8,%a6),%d0
	jls .L54
	move.l (-8,%a6),%d0
	jmp ([.L55,%pc,%d0.l*4])
.L55:
	.long .L47
	.long .L48
	.long .L49
	.long .L50
	.long .L54
	.long .L49
	.long .L51
.L47:
	pea 97.w
	jbsr write_char_28
	addq.l #4,%sp
	unlk %a6
	rts
.L48:
	pea 98.w
	jbsr write_char_28
	addq.l #4,%sp
	unlk %a6
	rts
.L49:
	pea 99.w
	jbsr write_char_28
	addq.l #4,%sp
	unlk %a6
	rts
.L50:
	pea 100.w
	jbsr write_char_28
	addq.l #4,%sp
	unlk %a6
	rts
.L51:
	pea 101.w
	jbsr write_char_28
	addq.l #4,%sp
.L54:
	unlk %a6
	rts
	.size jump_table, .-jump_table

	.globl large_frame
	.even
	.type large_frame, @function
large_frame:
	lea (-2048,%sp),%sp
	move.l %a0,(%sp)
	lea (-2048,%sp),%sp
	move.l %a0,(%sp)
	lea (-2048,%sp),%sp
	move.l %a0,(%sp)
	lea (6144,%sp),%sp
	link.w %a6,#-8004
	move.l (8,%a6),(-8,%a6)
	move.l (8,%a6),%d0
	move.l (-8004,%a6,%d0.l*4),(-4,%a6)
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size large_frame, .-large_frame

	.globl relative
	.even
	.type relative, @function
relative:
	link.w %a6,#-8
	pea (_7,%pc)
	pea (_10,%pc)
	jbsr printf
	addq.l #8,%sp
	tst.l %d0
	jlt .L62
	move.l #memory_to_memory,(-4,%a6)
	clr.l (-8,%a6)
	move.l (-8,%a6),%a0
	jsr ([-4,%a6])
	unlk %a6
	rts
.L62:
	jbsr write_failed_29
	.size relative, .-relative

	.globl saved_registers
	.even
	.type saved_registers, @function
saved_registers:
	link.w %a6,#-12
	move.l h_1,(-8,%a6)
	tst.l (8,%a6)
	jgt .L66
	moveq #1,%d0
	move.l %d0,(-4,%a6)
	jra .L67
.L66:
	move.l (8,%a6),%d0
	subq.l #1,%d0
	move.l %d0,-(%sp)
	jbsr saved_registers
	move.l %d0,(-12,%a6)
	pea pair_4
	jbsr displacement
	move.l (-12,%a6),%d1
	muls.l (8,%a6),%d1
	add.l %d0,%d1
	move.l %d1,(-4,%a6)
	move.l (8,%a6),%d0
	add.l (-8,%a6),%d0
	move.l %d0,-(%sp)
	jbsr write_int_27
	lea (12,%sp),%sp
.L67:
	move.l (-4,%a6),%d0
	unlk %a6
	rts
	.size saved_registers, .-saved_registers

	.globl saved_registers
	.even
	.type saved_registers, @function
saved_registers:
	move.l (4,%sp),%d0
	move.l h_1,%d1
	tst.l %d0
	jgt .L65
	moveq #1,%d0
	rts
.L65:
	movem.l %d2/%d3,-(%sp)
	subq.l #4,%sp
	move.l %d0,%d3
	move.l %d1,%d0
	move.l %d3,%d1
	subq.l #1,%d1
	tst.l %d1
	jgt .L68
	moveq #1,%d2
	jra .L69
.L68:
	move.l %d1,-(%sp)
	move.l %d0,(4,%sp)
	jbsr saved_registers
	move.l %d0,%d2
	move.l (4,%sp),%d0
	addq.l #4,%sp
.L69:
	muls.l %d3,%d2
	add.l pair_4+4,%d2
	add.l %d3,%d0
	move.l %d0,-(%sp)
	jbsr write_int_27
	addq.l #4,%sp
	move.l %d2,%d0
	addq.l #4,%sp
	movem.l (%sp)+,%d2/%d3
	rts
	.size saved_registers, .-saved_registers
