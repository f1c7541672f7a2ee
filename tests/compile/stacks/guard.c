/* Calls `enter` on a stack that has one guard page below it, and writable memory below that, starting at many
   distances from the guard. `enter` uses stack without end, so each call must fault in the guard page. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

enum { PAGE = 4096, BELOW = 1 << 18, STACK = 1 << 15 };

int enter(void);
void see(void *slot) { (void)slot; }

static char *guard, *volatile fault, signal_stack[1 << 16];
static sigjmp_buf back;

static void caught(int signal, siginfo_t *info, void *context) {
    (void)signal, (void)context;
    fault = info->si_addr;
    siglongjmp(back, 1);
}

int main(void) {
    char *memory = mmap(0, BELOW + PAGE + 2 * STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    guard = memory + BELOW;
    mprotect(guard, PAGE, PROT_NONE);
    sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, 0);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = caught, .sa_flags = SA_SIGINFO | SA_ONSTACK}, 0);
    static volatile int extra, stopped;
    for (extra = 0; extra < STACK / 2; extra += 272) {
        static ucontext_t context;
        if (!sigsetjmp(back, 1)) {
            getcontext(&context);
            context.uc_stack = (stack_t){.ss_sp = guard + PAGE, .ss_size = STACK + extra};
            makecontext(&context, (void (*)(void))enter, 0);
            setcontext(&context);
        }
        stopped += fault >= guard && fault < guard + PAGE;
    }
    static const char zeros[BELOW];
    printf("%d stopped at the guard, %s below it\n", stopped, memcmp(memory, zeros, BELOW) ? "a write" : "nothing");
}
