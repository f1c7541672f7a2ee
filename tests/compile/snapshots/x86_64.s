	.globl displacement
	.type displacement, @function
displacement:
	subq $24, %rsp
	movq %rdi, 8(%rsp)
	movq 8(%rsp), %rax
	movl 4(%rax), %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $24, %rsp
	ret
	.size displacement, .-displacement

	.globl scaled_index
	.type scaled_index, @function
scaled_index:
	subq $56, %rsp
	movl %edi, 4(%rsp)
	leaq 8(%rsp), %rdx
	leaq row_3(%rip), %rcx
	movl $24, %eax
.L15:
	movups (%rcx,%rax), %xmm0
	movups %xmm0, (%rdx,%rax)
	subl $16, %eax
	jg .L15
	movups (%rcx), %xmm0
	movups %xmm0, (%rdx)
	movslq 4(%rsp), %rax
	movl 8(%rsp,%rax,4), %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $56, %rsp
	ret
	.size scaled_index, .-scaled_index

	.globl index_then_indirect
	.type index_then_indirect, @function
index_then_indirect:
	subq $8, %rsp
	movl %edi, 4(%rsp)
	leaq pairs_5(%rip), %rax
	movslq 4(%rsp), %rdx
	movq (%rax,%rdx,8), %rax
	movl 4(%rax), %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $8, %rsp
	ret
	.size index_then_indirect, .-index_then_indirect

	.globl indirect_then_index
	.type indirect_then_index, @function
indirect_then_index:
	subq $8, %rsp
	movl %edi, 4(%rsp)
	movq toRow_6(%rip), %rax
	movslq 4(%rsp), %rdx
	movl (%rax,%rdx,4), %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $8, %rsp
	ret
	.size indirect_then_index, .-indirect_then_index

	.globl memory_to_memory
	.type memory_to_memory, @function
memory_to_memory:
	movl h_1(%rip), %eax
	movl %eax, g_0(%rip)
	ret
	.size memory_to_memory, .-memory_to_memory

	.globl read_modify_write
	.type read_modify_write, @function
read_modify_write:
	subq $8, %rsp
	movl %edi, 0(%rsp)
	movl 0(%rsp), %eax
	addl %eax, g_0(%rip)
	addl $3, h_1(%rip)
	addq $8, %rsp
	ret
	.size read_modify_write, .-read_modify_write

	.globl constants
	.type constants, @function
constants:
	subq $8, %rsp
	movl %edi, 4(%rsp)
	movl 4(%rsp), %edx
	leal 2000(%rdx), %edx
	movl $7, %eax
	subl %edx, %eax
	xorl $305419896, %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $8, %rsp
	ret
	.size constants, .-constants

	.globl sum_of_parts
	.type sum_of_parts, @function
sum_of_parts:
	subq $24, %rsp
	movl %edi, 4(%rsp)
	movl %esi, 8(%rsp)
	movl 8(%rsp), %eax
	movl 4(%rsp), %edx
	leal 9(%rdx,%rax,4), %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $24, %rsp
	ret
	.size sum_of_parts, .-sum_of_parts

	.globl real_operand
	.type real_operand, @function
real_operand:
	subq $24, %rsp
	movsd %xmm0, 8(%rsp)
	movsd 8(%rsp), %xmm0
	mulsd x_2(%rip), %xmm0
	movsd %xmm0, 0(%rsp)
	movsd 0(%rsp), %xmm0
	addq $24, %rsp
	ret
	.size real_operand, .-real_operand

	.globl compare_and_branch
	.type compare_and_branch, @function
compare_and_branch:
	subq $8, %rsp
	movl %edi, 0(%rsp)
	movl 0(%rsp), %eax
	cmpl g_0(%rip), %eax
	jge .L39
	movl $0, h_1(%rip)
.L39:
	testl $4, 0(%rsp)
	jne .L43
	movl $1, g_0(%rip)
.L43:
	addq $8, %rsp
	ret
	.size compare_and_branch, .-compare_and_branch

	.globl jump_table
	.type jump_table, @function
jump_table:
	subq $24, %rsp
	movl %edi, 0(%rsp)
	movl 0(%rsp), %eax
	movl %eax, 4(%rsp)
	movl 4(%rsp), %eax
	leal -2(%rax), %eax
	movl %eax, 8(%rsp)
	cmpl $7, 8(%rsp)
	jae .L53
	movslq 8(%rsp), %rcx
	leaq .L54(%rip), %rax
	movslq (%rax,%rcx,4), %rdx
	addq %rax, %rdx
	jmp *%rdx
.L54:
	.long .L46-.L54
	.long .L47-.L54
	.long .L48-.L54
	.long .L49-.L54
	.long .L53-.L54
	.long .L48-.L54
	.long .L50-.L54
.L46:
	movl $97, %edi
	call write_char_30@PLT
	addq $24, %rsp
	ret
.L47:
	movl $98, %edi
	call write_char_30@PLT
	addq $24, %rsp
	ret
.L48:
	movl $99, %edi
	call write_char_30@PLT
	addq $24, %rsp
	ret
.L49:
	movl $100, %edi
	call write_char_30@PLT
	addq $24, %rsp
	ret
.L50:
	movl $101, %edi
	call write_char_30@PLT
.L53:
	addq $24, %rsp
	ret
	.size jump_table, .-jump_table

	.globl large_frame
	.type large_frame, @function
large_frame:
	subq $2048, %rsp
	movq %rax, 0(%rsp)
	subq $2048, %rsp
	movq %rax, 0(%rsp)
	subq $2048, %rsp
	movq %rax, 0(%rsp)
	addq $6144, %rsp
	subq $8008, %rsp
	movl %edi, 4(%rsp)
	movl 4(%rsp), %eax
	movl %eax, 8004(%rsp)
	movslq 4(%rsp), %rax
	movl 8(%rsp,%rax,4), %eax
	movl %eax, 0(%rsp)
	movl 0(%rsp), %eax
	addq $8008, %rsp
	ret
	.size large_frame, .-large_frame

	.globl relative
	.type relative, @function
relative:
	subq $24, %rsp
	leaq _10(%rip), %rdi
	leaq _7(%rip), %rsi
	xorl %eax, %eax
	call printf@PLT
	testl %eax, %eax
	jl .L61
	movq memory_to_memory@GOTPCREL(%rip), %rax
	movq %rax, 0(%rsp)
	movq $0, 8(%rsp)
	movq 8(%rsp), %r10
	call *0(%rsp)
	addq $24, %rsp
	ret
.L61:
	call write_failed_31@PLT
	.size relative, .-relative

	.globl saved_registers
	.type saved_registers, @function
saved_registers:
	subq $24, %rsp
	movl %edi, 4(%rsp)
	movl h_1(%rip), %eax
	movl %eax, 8(%rsp)
	cmpl $0, 4(%rsp)
	jg .L65
	movl $1, 0(%rsp)
	jmp .L66
.L65:
	movl 4(%rsp), %edi
	leal -1(%rdi), %edi
	call saved_registers@PLT
	movl %eax, 12(%rsp)
	leaq pair_4(%rip), %rdi
	call displacement@PLT
	movl 12(%rsp), %edx
	imull 4(%rsp), %edx
	leal (%rdx,%rax), %edx
	movl %edx, 0(%rsp)
	movl 4(%rsp), %edi
	addl 8(%rsp), %edi
	call write_int_29@PLT
.L66:
	movl 0(%rsp), %eax
	addq $24, %rsp
	ret
	.size saved_registers, .-saved_registers

	.globl saved_registers
	.type saved_registers, @function
	.balign 16
saved_registers:
	movl h_1(%rip), %eax
	testl %edi, %edi
	jg .L63
	movl $1, %eax
	ret
.L63:
	pushq %rbx
	pushq %rbp
	subq $8, %rsp
	movl %eax, %ebp
	movl %edi, %eax
	subl $1, %edi
	testl %edi, %edi
	jg .L66
	movl $1, %ebx
	jmp .L67
.L66:
	movl %eax, 0(%rsp)
	call saved_registers@PLT
	movl %eax, %ebx
	movl 0(%rsp), %eax
.L67:
	imull %eax, %ebx
	addl pair_4+4(%rip), %ebx
	leal (%rax,%rbp), %edi
	call write_int_29@PLT
	movl %ebx, %eax
	addq $8, %rsp
	popq %rbp
	popq %rbx
	ret
	.size saved_registers, .-saved_registers
