// Sets up linear memory, and calls one function: PROGRAM FUNCTION ARGUMENT...
#include <asm/prctl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

extern const unsigned long memory_bytes;
extern int (*const functions[])(void);
int invoke(int (*function)(void), const long *arguments, long count);

static void trap(int signal) { _exit(signal == SIGSEGV ? 10 : signal == SIGFPE ? 11 : 12); }

int main(int argc, char **argv) {
    // An address and its offset reach 8 GiB. All that is reserved, so an access out of bounds faults.
    char *memory = mmap(NULL, (8UL << 30) + 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    static char trap_stack[1 << 16];
    stack_t stack = {.ss_sp = trap_stack, .ss_size = sizeof trap_stack};
    struct sigaction action = {.sa_handler = trap, .sa_flags = SA_ONSTACK};
    if (memory == MAP_FAILED || mprotect(memory, memory_bytes, PROT_READ | PROT_WRITE) ||
        syscall(SYS_arch_prctl, ARCH_SET_GS, memory) || sigaltstack(&stack, NULL) ||
        sigaction(SIGSEGV, &action, NULL) || sigaction(SIGFPE, &action, NULL) || sigaction(SIGILL, &action, NULL)) {
        perror("cannot set up linear memory");
        return 1;
    }
    long arguments[argc];
    for (int i = 2; i < argc; i++) arguments[i - 2] = atol(argv[i]);
    printf("%d", invoke(functions[atoi(argv[1])], arguments, argc - 2));
    return 0;
}
