// Timer_A interrupts a computation that has every register and the flags in use, at intervals that drift.
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>

volatile uint16_t TACTL __attribute__((address(0x160))), TACCTL0 __attribute__((address(0x162)));
extern volatile uint16_t TACCR0 __attribute__((address(0x172)));
void enable_interrupts(void);

static volatile uint16_t ticks;
static volatile uint32_t noise = 1;
static atomic_ulong total;

__attribute__((noinline)) static uint32_t stir(uint32_t n) { return n * 69069 + (n >> 7); }

__attribute__((interrupt(10))) static void tick(void) {
    noise = stir(noise);
    total += 0x10001;
    TACCR0 = 7000 + (++ticks * 7 & 63);
}

__attribute__((noinline)) static uint32_t work(void) {
    uint64_t a = 1, b = 2;
    for (uint16_t i = 0; i < 1500; i++) {
        a += b < a ? b + i : 0xfffffffff;
        b ^= a >> 3;
        total += 0xffff;
    }
    return a ^ b ^ a >> 32;
}

int main(void) {
    uint32_t calm = work();
    TACCR0 = 7000, TACCTL0 = 0x10, TACTL = 0x210;
    enable_interrupts();
    uint32_t disturbed = work();
    TACTL = 0;
    printf("%d %d %d\n", calm == disturbed, ticks > 50, total == 2 * 1500 * 0xffffUL + ticks * 0x10001UL);
}
