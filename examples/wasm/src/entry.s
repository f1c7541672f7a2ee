# invoke(function, arguments, count): calls compiled code from C.
	.text
	.globl invoke
invoke:
	pushq %rbp
	movq %rsp, %rbp
1:	subq $1, %rdx
	jb 2f
	pushq (%rsi)
	addq $8, %rsi
	jmp 1b
2:	call *%rdi
	leave
	ret
	.section .note.GNU-stack, "", @progbits
