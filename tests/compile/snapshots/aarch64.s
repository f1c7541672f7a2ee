	.globl displacement
	.balign 4
	.type displacement, %function
displacement:
	sub sp, sp, #16
	str x0, [sp, #8]
	ldr x0, [sp, #8]
	ldr w0, [x0, #4]
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	add sp, sp, #16
	ret
	.size displacement, .-displacement

	.globl scaled_index
	.balign 4
	.type scaled_index, %function
scaled_index:
	sub sp, sp, #48
	str w0, [sp, #4]
	add x3, sp, #8
	adrp x4, row_3
	add x4, x4, :lo12:row_3
	mov x0, x4
	mov x1, x3
	movz x2, #24
	movk x2, #0, lsl #16
.L15:
	ldp x16, x17, [x0], #16
	stp x16, x17, [x1], #16
	subs x2, x2, #16
	b.gt .L15
	add x0, x0, x2
	add x1, x1, x2
	ldp x16, x17, [x0]
	stp x16, x17, [x1]
	ldr w0, [sp, #4]
	add x0, sp, w0, sxtw #2
	ldr w0, [x0, #8]
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	add sp, sp, #48
	ret
	.size scaled_index, .-scaled_index

	.globl index_then_indirect
	.balign 4
	.type index_then_indirect, %function
index_then_indirect:
	sub sp, sp, #16
	str w0, [sp, #4]
	adrp x0, pairs_5
	add x0, x0, :lo12:pairs_5
	ldr w1, [sp, #4]
	ldr x0, [x0, w1, sxtw #3]
	ldr w0, [x0, #4]
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	add sp, sp, #16
	ret
	.size index_then_indirect, .-index_then_indirect

	.globl indirect_then_index
	.balign 4
	.type indirect_then_index, %function
indirect_then_index:
	sub sp, sp, #16
	str w0, [sp, #4]
	adrp x0, toRow_6
	ldr x0, [x0, :lo12:toRow_6]
	ldr w1, [sp, #4]
	ldr w0, [x0, w1, sxtw #2]
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	add sp, sp, #16
	ret
	.size indirect_then_index, .-indirect_then_index

	.globl memory_to_memory
	.balign 4
	.type memory_to_memory, %function
memory_to_memory:
	adrp x1, h_1
	ldr w1, [x1, :lo12:h_1]
	adrp x0, g_0
	str w1, [x0, :lo12:g_0]
	ret
	.size memory_to_memory, .-memory_to_memory

	.globl read_modify_write
	.balign 4
	.type read_modify_write, %function
read_modify_write:
	sub sp, sp, #16
	str w0, [sp, #0]
	ldr w1, [sp, #0]
	adrp x0, g_0
	ldr w0, [x0, :lo12:g_0]
	add w1, w0, w1
	adrp x0, g_0
	str w1, [x0, :lo12:g_0]
	adrp x1, h_1
	ldr w1, [x1, :lo12:h_1]
	add w1, w1, #3
	adrp x0, h_1
	str w1, [x0, :lo12:h_1]
	add sp, sp, #16
	ret
	.size read_modify_write, .-read_modify_write

	.globl constants
	.balign 4
	.type constants, %function
constants:
	sub sp, sp, #16
	str w0, [sp, #4]
	ldr w0, [sp, #4]
	add w0, w0, #2000
	mov w1, #7
	sub w0, w1, w0
	movz w1, #22136
	movk w1, #4660, lsl #16
	eor w0, w0, w1
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	add sp, sp, #16
	ret
	.size constants, .-constants

	.globl sum_of_parts
	.balign 4
	.type sum_of_parts, %function
sum_of_parts:
	sub sp, sp, #16
	str w0, [sp, #4]
	str w1, [sp, #8]
	ldr w0, [sp, #8]
	ldr w1, [sp, #4]
	add w0, w1, w0, lsl #2
	add w0, w0, #9
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	add sp, sp, #16
	ret
	.size sum_of_parts, .-sum_of_parts

	.globl real_operand
	.balign 4
	.type real_operand, %function
real_operand:
	sub sp, sp, #16
	str d0, [sp, #8]
	adrp x0, x_2
	ldr d0, [x0, :lo12:x_2]
	ldr d1, [sp, #8]
	fmul d0, d1, d0
	str d0, [sp, #0]
	ldr d0, [sp, #0]
	add sp, sp, #16
	ret
	.size real_operand, .-real_operand

	.globl compare_and_branch
	.balign 4
	.type compare_and_branch, %function
compare_and_branch:
	sub sp, sp, #16
	str w0, [sp, #0]
	adrp x0, g_0
	ldr w0, [x0, :lo12:g_0]
	ldr w1, [sp, #0]
	cmp w1, w0
	b.ge .L39
	adrp x0, h_1
	str wzr, [x0, :lo12:h_1]
.L39:
	ldr w0, [sp, #0]
	tbnz w0, #2, .L43
	mov w1, #1
	adrp x0, g_0
	str w1, [x0, :lo12:g_0]
.L43:
	add sp, sp, #16
	ret
	.size compare_and_branch, .-compare_and_branch

	.globl jump_table
	.balign 4
	.type jump_table, %function
jump_table:
	str x30, [sp, #-16]!
	sub sp, sp, #16
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	str w0, [sp, #4]
	ldr w0, [sp, #4]
	sub w0, w0, #2
	str w0, [sp, #8]
	ldr w0, [sp, #8]
	cmp w0, #7
	b.hs .L53
	ldr w0, [sp, #8]
	adr x16, .L54
	ldrsw x17, [x16, w0, sxtw #2]
	add x16, x16, x17
	br x16
.L54:
	.long .L46-.L54
	.long .L47-.L54
	.long .L48-.L54
	.long .L49-.L54
	.long .L53-.L54
	.long .L48-.L54
	.long .L50-.L54
.L46:
	mov w0, #97
	bl write_char_28
	b .L53
.L47:
	mov w0, #98
	bl write_char_28
	b .L53
.L48:
	mov w0, #99
	bl write_char_28
	b .L53
.L49:
	mov w0, #100
	bl write_char_28
	b .L53
.L50:
	mov w0, #101
	bl write_char_28
.L53:
	add sp, sp, #16
	ldr x30, [sp], #16
	ret
	.size jump_table, .-jump_table

	.globl large_frame
	.balign 4
	.type large_frame, %function
large_frame:
	sub sp, sp, #2048
	str x0, [sp, #0]
	sub sp, sp, #2048
	str x0, [sp, #0]
	sub sp, sp, #2048
	str x0, [sp, #0]
	mov w16, #6144
	add sp, sp, w16, sxtw
	mov w16, #-8016
	add sp, sp, w16, sxtw
	str w0, [sp, #4]
	ldr w0, [sp, #4]
	str w0, [sp, #8004]
	ldr w0, [sp, #4]
	add x0, sp, w0, sxtw #2
	ldr w0, [x0, #8]
	str w0, [sp, #0]
	ldr w0, [sp, #0]
	mov w16, #8016
	add sp, sp, w16, sxtw
	ret
	.size large_frame, .-large_frame

	.globl relative
	.balign 4
	.type relative, %function
relative:
	str x30, [sp, #-16]!
	sub sp, sp, #16
	adrp x0, _10
	add x0, x0, :lo12:_10
	adrp x1, _7
	add x1, x1, :lo12:_7
	bl printf
	tbnz w0, #31, .L61
	adrp x0, :got:memory_to_memory
	ldr x0, [x0, :got_lo12:memory_to_memory]
	str x0, [sp, #0]
	str xzr, [sp, #8]
	ldr x18, [sp, #8]
	ldr x0, [sp, #0]
	blr x0
	add sp, sp, #16
	ldr x30, [sp], #16
	ret
.L61:
	bl write_failed_29
	.size relative, .-relative

	.globl saved_registers
	.balign 4
	.type saved_registers, %function
saved_registers:
	str x30, [sp, #-16]!
	sub sp, sp, #16
	str w0, [sp, #4]
	adrp x0, h_1
	ldr w0, [x0, :lo12:h_1]
	str w0, [sp, #8]
	ldr w0, [sp, #4]
	cmp w0, #0
	b.gt .L65
	mov w0, #1
	str w0, [sp, #0]
	b .L66
.L65:
	ldr w0, [sp, #4]
	sub w0, w0, #1
	bl saved_registers
	str w0, [sp, #12]
	adrp x0, pair_4
	add x0, x0, :lo12:pair_4
	bl displacement
	ldr w1, [sp, #12]
	ldr w2, [sp, #4]
	madd w0, w1, w2, w0
	str w0, [sp, #0]
	ldr w0, [sp, #8]
	ldr w1, [sp, #4]
	add w0, w1, w0
	bl write_int_27
.L66:
	ldr w0, [sp, #0]
	add sp, sp, #16
	ldr x30, [sp], #16
	ret
	.size saved_registers, .-saved_registers

	.globl saved_registers
	.balign 4
	.type saved_registers, %function
saved_registers:
	adrp x2, h_1
	ldr w2, [x2, :lo12:h_1]
	cmp w0, #0
	b.gt .L63
	mov w0, #1
	ret
.L63:
	stp x19, x30, [sp, #-16]!
	sub sp, sp, #16
	mov w19, w0
	sub w0, w19, #1
	cmp w0, #0
	b.gt .L66
	mov w0, #1
	b .L67
.L66:
	str w2, [sp, #0]
	bl saved_registers
	ldr w2, [sp, #0]
.L67:
	adrp x1, pair_4+4
	ldr w1, [x1, :lo12:pair_4+4]
	madd w1, w0, w19, w1
	add w0, w19, w2
	str w1, [sp, #4]
	bl write_int_27
	ldr w1, [sp, #4]
	mov w0, w1
	add sp, sp, #16
	ldp x19, x30, [sp], #16
	ret
	.size saved_registers, .-saved_registers
