	.globl displacement
	.type displacement, @function
displacement:
	addi sp, sp, -16
	sd a0, 8(sp)
	ld a5, 8(sp)
	lw a5, 4(a5)
	sw a5, 0(sp)
	lw a0, 0(sp)
	addi sp, sp, 16
	ret
	.size displacement, .-displacement

	.globl scaled_index
	.type scaled_index, @function
scaled_index:
	addi sp, sp, -80
	sw a0, 4(sp)
	addi a5, sp, 32
	sd a5, 8(sp)
	lla a5, row_3
	sd a5, 16(sp)
	ld a5, 16(sp)
	addi a5, a5, 32
	sd a5, 24(sp)
.L13:
	ld a5, 8(sp)
	ld a4, 16(sp)
	lw a4, 0(a4)
	sw a4, 0(a5)
	ld a5, 8(sp)
	ld a4, 16(sp)
	lw a4, 4(a4)
	sw a4, 4(a5)
	ld a5, 8(sp)
	ld a4, 16(sp)
	lw a4, 8(a4)
	sw a4, 8(a5)
	ld a5, 8(sp)
	ld a4, 16(sp)
	lw a4, 12(a4)
	sw a4, 12(a5)
	ld a5, 8(sp)
	addi a5, a5, 16
	sd a5, 8(sp)
	ld a5, 16(sp)
	addi a5, a5, 16
	sd a5, 16(sp)
	ld a5, 16(sp)
	ld a4, 24(sp)
	bne a5, a4, .L13
	ld a5, 8(sp)
	ld a4, 16(sp)
	lw a4, 0(a4)
	sw a4, 0(a5)
	ld a5, 8(sp)
	ld a4, 16(sp)
	lw a4, 4(a4)
	sw a4, 4(a5)
	lw a5, 4(sp)
	slliw a5, a5, 2
	add a5, sp, a5
	lw a5, 32(a5)
	sw a5, 0(sp)
	lw a0, 0(sp)
	addi sp, sp, 80
	ret
	.size scaled_index, .-scaled_index

	.globl index_then_indirect
	.type index_then_indirect, @function
index_then_indirect:
	addi sp, sp, -16
	sw a0, 4(sp)
	lla a5, pairs_5
	lw a4, 4(sp)
	slliw a4, a4, 3
	add a5, a5, a4
	ld a5, 0(a5)
	lw a5, 4(a5)
	sw a5, 0(sp)
	lw a0, 0(sp)
	addi sp, sp, 16
	ret
	.size index_then_indirect, .-index_then_indirect

	.globl indirect_then_index
	.type indirect_then_index, @function
indirect_then_index:
	addi sp, sp, -16
	sw a0, 4(sp)
	ld a5, toRow_6
	lw a4, 4(sp)
	slliw a4, a4, 2
	add a5, a5, a4
	lw a5, 0(a5)
	sw a5, 0(sp)
	lw a0, 0(sp)
	addi sp, sp, 16
	ret
	.size indirect_then_index, .-indirect_then_index

	.globl memory_to_memory
	.type memory_to_memory, @function
memory_to_memory:
	lw a4, h_1
	sw a4, g_0, a5
	ret
	.size memory_to_memory, .-memory_to_memory

	.globl read_modify_write
	.type read_modify_write, @function
read_modify_write:
	addi sp, sp, -16
	sw a0, 0(sp)
	lw a4, g_0
	lw a5, 0(sp)
	addw a4, a4, a5
	sw a4, g_0, a5
	lw a4, h_1
	addiw a4, a4, 3
	sw a4, h_1, a5
	addi sp, sp, 16
	ret
	.size read_modify_write, .-read_modify_write

	.globl constants
	.type constants, @function
constants:
	addi sp, sp, -16
	sw a0, 4(sp)
	li a5, 7
	lw a4, 4(sp)
	addiw a4, a4, 2000
	subw a5, a5, a4
	li a4, 305419896
	xor a5, a5, a4
	sw a5, 0(sp)
	lw a0, 0(sp)
	addi sp, sp, 16
	ret
	.size constants, .-constants

	.globl sum_of_parts
	.type sum_of_parts, @function
sum_of_parts:
	addi sp, sp, -16
	sw a0, 4(sp)
	sw a1, 8(sp)
	lw a5, 4(sp)
	lw a4, 8(sp)
	slliw a4, a4, 2
	addw a5, a5, a4
	addiw a5, a5, 9
	sw a5, 0(sp)
	lw a0, 0(sp)
	addi sp, sp, 16
	ret
	.size sum_of_parts, .-sum_of_parts

	.globl real_operand
	.type real_operand, @function
real_operand:
	addi sp, sp, -16
	fsd fa0, 8(sp)
	fld fa5, x_2, a5
	fld fa4, 8(sp)
	fmul.d fa5, fa4, fa5
	fsd fa5, 0(sp)
	fld fa0, 0(sp)
	addi sp, sp, 16
	ret
	.size real_operand, .-real_operand

	.globl compare_and_branch
	.type compare_and_branch, @function
compare_and_branch:
	addi sp, sp, -16
	sw a0, 0(sp)
	lw a5, 0(sp)
	lw a4, g_0
	bge a5, a4, .L40
	sw zero, h_1, a5
.L40:
	lw a5, 0(sp)
	andi a5, a5, 4
	bne a5, zero, .L44
	li a4, 1
	sw a4, g_0, a5
.L44:
	addi sp, sp, 16
	ret
	.size compare_and_branch, .-compare_and_branch

	.globl jump_table
	.type jump_table, @function
jump_table:
	addi sp, sp, -32
	sd ra, 16(sp)
	sw a0, 0(sp)
	lw a5, 0(sp)
	sw a5, 4(sp)
	lw a5, 4(sp)
	addiw a5, a5, -2
	sw a5, 8(sp)
	lw a5, 8(sp)
	li a4, 7
	bgeu a5, a4, .L54
	lw a3, 8(sp)
	lla a5, .L55
	slli a4, a3, 2
	add a4, a4, a5
	lw a4, 0(a4)
	add a4, a4, a5
	jr a4
	.balign 4
.L55:
	.long .L47-.L55
	.long .L48-.L55
	.long .L49-.L55
	.long .L50-.L55
	.long .L54-.L55
	.long .L49-.L55
	.long .L51-.L55
.L47:
	li a0, 97
	call write_char_30@plt
	j .L54
.L48:
	li a0, 98
	call write_char_30@plt
	j .L54
.L49:
	li a0, 99
	call write_char_30@plt
	j .L54
.L50:
	li a0, 100
	call write_char_30@plt
	j .L54
.L51:
	li a0, 101
	call write_char_30@plt
.L54:
	ld ra, 16(sp)
	addi sp, sp, 32
	ret
	.size jump_table, .-jump_table

	.globl large_frame
	.type large_frame, @function
large_frame:
	addi sp, sp, -2048
	sd a5, 0(sp)
	addi sp, sp, -2048
	sd a5, 0(sp)
	addi sp, sp, -2048
	sd a5, 0(sp)
	li t6, 6144
	add sp, sp, t6
	li t6, -8016
	add sp, sp, t6
	sw a0, 4(sp)
	li a5, 8004
	add a5, a5, sp
	lw a4, 4(sp)
	sw a4, 0(a5)
	lw a5, 4(sp)
	slliw a5, a5, 2
	add a5, sp, a5
	lw a5, 8(a5)
	sw a5, 0(sp)
	lw a0, 0(sp)
	li t6, 8016
	add sp, sp, t6
	ret
	.size large_frame, .-large_frame

	.globl relative
	.type relative, @function
relative:
	addi sp, sp, -32
	sd ra, 16(sp)
	lla a0, _10
	lla a1, _7
	call printf@plt
	blt a0, zero, .L62
	1: auipc a5, %got_pcrel_hi(memory_to_memory)
	ld a5, %pcrel_lo(1b)(a5)
	sd a5, 0(sp)
	sd zero, 8(sp)
	ld t2, 8(sp)
	ld a5, 0(sp)
	jalr a5
	ld ra, 16(sp)
	addi sp, sp, 32
	ret
.L62:
	call write_failed_31@plt
	.size relative, .-relative

	.globl saved_registers
	.type saved_registers, @function
saved_registers:
	addi sp, sp, -32
	sd ra, 16(sp)
	sw a0, 4(sp)
	lw a5, h_1
	sw a5, 8(sp)
	lw a5, 4(sp)
	bgt a5, zero, .L66
	li a5, 1
	sw a5, 0(sp)
	j .L67
.L66:
	lw a0, 4(sp)
	addiw a0, a0, -1
	call saved_registers@plt
	sw a0, 12(sp)
	lla a0, pair_4
	call displacement@plt
	lw a5, 12(sp)
	lw a4, 4(sp)
	mulw a5, a5, a4
	addw a5, a5, a0
	sw a5, 0(sp)
	lw a0, 4(sp)
	lw a5, 8(sp)
	addw a0, a0, a5
	call write_int_29@plt
.L67:
	lw a0, 0(sp)
	ld ra, 16(sp)
	addi sp, sp, 32
	ret
	.size saved_registers, .-saved_registers

	.globl saved_registers
	.type saved_registers, @function
saved_registers:
	lw a4, h_1
	bgt a0, zero, .L65
	li a0, 1
	ret
.L65:
	addi sp, sp, -32
	sd s0, 16(sp)
	sd ra, 24(sp)
	mv s0, a0
	addiw a0, s0, -1
	bgt a0, zero, .L68
	li a0, 1
	j .L69
.L68:
	sd a4, 0(sp)
	call saved_registers@plt
	ld a4, 0(sp)
.L69:
	mulw a0, a0, s0
	lw a5, pair_4+4
	addw a5, a0, a5
	addw a0, s0, a4
	sd a5, 8(sp)
	call write_int_29@plt
	ld a5, 8(sp)
	mv a0, a5
	ld s0, 16(sp)
	ld ra, 24(sp)
	addi sp, sp, 32
	ret
	.size saved_registers, .-saved_registers
