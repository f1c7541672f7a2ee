/* A mock device: a page at 0x10000000 that faults. The handler prints each access as `r` or `w`, its size and its
   offset, and goes on after the instruction. Anything but a plain load or store ends the program. */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#define PAGE ((char *)0x10000000)

static void refuse(unsigned instruction) {
    printf("not a plain access: %x", instruction);
    exit(1);
}

static void on_fault(int signal, siginfo_t *info, void *context) {
    mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
    int stores = 0, size = 0;
#if defined __x86_64__
    unsigned char *at = (unsigned char *)machine->gregs[REG_RIP];
    int is_real = *at == 0xf2;
    at += is_real;
    int is_wide = (*at & 0xf8) == 0x48;
    at += (*at & 0xf0) == 0x40;
    unsigned code = *at == 0x0f ? 0xf00 | *++at : *at;
    if (code == 0x88 || code == 0xfb6) size = 1;
    else if (code == 0x89 || code == 0x8b) size = is_wide ? 8 : 4;
    else if (is_real && (code == 0xf10 || code == 0xf11)) size = 8;
    else refuse(code);
    stores = code == 0x88 || code == 0x89 || code == 0xf11;
    int mode = at[1] >> 6, has_index = (at[1] & 7) == 4, base = at[1 + has_index] & 7;
    machine->gregs[REG_RIP] = (greg_t)(at + 2 + has_index + (mode == 1 ? 1 : mode == 2 || base == 5 ? 4 : 0));
#elif defined __riscv
    uint16_t code = *(uint16_t *)machine->__gregs[REG_PC];
    if ((code & 3) == 0) {
        stores = code >> 15, size = (code >> 13 & 3) == 2 ? 4 : 8;
    } else if ((code & 0x5b) == 3) {
        stores = code >> 5 & 1, size = 1 << (code >> 12 & 3);
    } else {
        refuse(code);
    }
    machine->__gregs[REG_PC] += (code & 3) == 3 ? 4 : 2;
#elif defined __aarch64__
    uint32_t code = *(uint32_t *)machine->pc;
    if ((code >> 27 & 7) != 7) refuse(code);
    stores = (code >> 22 & 3) == 0, size = 1 << (code >> 30);
    machine->pc += 4;
#else
    /* A 68020 `move` or `fmove.d` between a register and memory. */
    uint16_t *at = (uint16_t *)machine->gregs[R_PC], code = *at++;
    int mode = code >> 3 & 7, number = code & 7;
    if ((code & 0xffc0) == 0xf200 && (*at & 0xdc00) == 0x5400) {
        stores = *at++ >> 13 & 1, size = 8;
    } else if (code >> 12 == 1 || code >> 12 == 2) {
        stores = mode < 2, size = code >> 12 == 1 ? 1 : 4;
        if (stores) mode = code >> 6 & 7, number = code >> 9 & 7;
        else if ((code >> 6 & 7) >= 2) refuse(code);
    } else {
        refuse(code);
    }
    if (mode == 6 && *at & 0x100) at += (*at >> 4 & 3) - 1;
    machine->gregs[R_PC] = (greg_t)(at + (mode < 5 ? 0 : mode == 7 && number == 1 ? 2 : 1));
#endif
    printf("%c%d@%d ", stores ? 'w' : 'r', size, (int)((char *)info->si_addr - PAGE));
}

__attribute__((constructor)) static void install(void) {
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
    if (mmap(PAGE, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) != PAGE) abort();
    sigaction(SIGSEGV, &action, NULL);
}

/* The device, at an address that the compiler does not know. */
void *device(void) { return PAGE; }
