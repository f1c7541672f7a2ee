/* Phis, switches, computed jumps, arrays of run-time size, and returning twice. */
#include <alloca.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

static jmp_buf escape;

__attribute__((noinline)) static int interpret(const unsigned char *code) {
    static const void *const table[] = {&&add, &&swap, &&loop, &&stop};
    static const int distances[] = {&&add - &&add, &&swap - &&add, &&loop - &&add, &&stop - &&add};
    int a = 1, b = 1, turns = 20;
    const unsigned char *at = code;
    goto *table[*at++];
add:
    a += b;
    goto *(&&add + distances[*at++]);
swap: { int old = a; a = b; b = old; }
    goto *table[*at++];
loop:
    if (--turns) at = code;
    goto *table[*at++];
stop:
    return a * 3 + b;
}

__attribute__((noinline)) const char *name(int n) {
    switch (n) {
    case 0: return "zero";
    case 1: return "one";
    case 2: return "two";
    case 3: return "three";
    case 4: return "four";
    default: return "many";
    }
}

__attribute__((noinline)) int sparse(long long n) {
    switch (n) {
    case -5000000000LL: return 1;
    case -1: n = 7; /* falls through */
    case 10 ... 20: return n + 1;
    case 1LL << 40: return 3;
    }
    return 0;
}

__attribute__((noinline)) int rotate(int n) {
    int a = 1, b = 2, c = 3;
    while (n--) { int first = a; a = b; b = c; c = first * 2; }
    return a * 10000 + b * 100 + c;
}

__attribute__((noinline)) long grow(int n) {
    long sum = 0;
    for (int turn = 0; turn < 20000; turn++) {
        _Alignas(32) char bytes[n + turn % 7];
        memset(bytes, turn, sizeof bytes);
        sum += ((volatile char *)bytes)[n - 1] & 1 | (long)bytes & 31;
    }
    return sum + strlen(strcpy(alloca(n), "stack"));
}

__attribute__((noinline)) static void dive(int depth) {
    if (depth == 0) longjmp(escape, 5);
    dive(depth - 1);
    puts("never");
}

int main(void) {
    volatile int n = 3;
    printf("%d\n", interpret((const unsigned char[]){0, 1, 2, 3}));
    for (int i = 0; i < 6; i++) printf("%s ", name(i + n - 3));
    printf("\n%d %d %d %d\n", sparse(-5000000000LL), sparse(n - 4), sparse(n * 5), sparse(1LL << 40));
    printf("%d %ld\n", rotate(n + 2), grow(n * 400));
    switch (setjmp(escape)) {
    case 0: n++, dive(4);
    case 5: printf("back with %d\n", n);
    }
}
