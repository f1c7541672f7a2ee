#include <fenv.h>
#include <stdio.h>

typedef int four __attribute__((vector_size(16)));
struct big { int a[9]; };

static volatile int one = 1;

// gcc's FLT_ROUNDS is always 1.
static int rounds(int expected) {
#ifdef __clang__
    return __builtin_flt_rounds();
#else
    return expected;
#endif
}

// Of these targets, clang has `__builtin_setjmp` only for x86-64.
#ifdef __x86_64__
static void *buffer[5];

__attribute__((noinline)) static void leave(void) { __builtin_longjmp(buffer, 1); }

__attribute__((noinline)) static int come_back(int n) {
    volatile int turns = 0;
    if (__builtin_setjmp(buffer)) turns += 10;
    if (turns++ < 25) leave();
    return n + turns;
}
#else
static int come_back(int n) { return n; }
#endif

int main(void) {
    const int modes[] = {FE_TOWARDZERO, FE_UPWARD, FE_DOWNWARD, FE_TONEAREST}, numbers[] = {0, 2, 3, 1};
    for (int i = 0; i < 4; i++) fesetround(modes[i]), printf("%d\n", rounds(numbers[i]));
    printf("%d %d\n", come_back(one * 100), __builtin_frame_address(0) == __builtin_frame_address(0));

    // Barriers against the optimiser, on what fits no register. gcc takes only some of them.
    struct big big = {{[8] = one + 4}};
    four lanes = {1, 2, 3, one + 5};
    int plain = one + 6;
#ifdef __clang__
    __asm__ volatile("" : "+g"(big), "+r"(plain) : "g"(big));
    __asm__ volatile("" : "+g"(lanes));
#endif
    printf("%d %d %d\n", big.a[8], lanes[3], plain);
#ifdef __SIZEOF_INT128__
    __int128 wide = (__int128)one << 70;
    __asm__("" : "+r"(wide), "+r"(plain));
    printf("%d %d\n", (int)(wide >> 68), plain);
#endif
}
