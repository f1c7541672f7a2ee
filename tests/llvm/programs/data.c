/* Initial data, linkage, bit-fields, and copies of memory. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct bits { unsigned a : 3; signed b : 17; unsigned long long c : 39; _Bool d : 1; };
struct __attribute__((packed)) tight { char a; long long b; short c; const char *d; double e; };
struct node { struct node *next; int (*get)(void); const char *text; };

int value(void) { return 42; }
int same(void) __attribute__((alias("value")));
int soft(void) __attribute__((weak, alias("value")));
int numbers[5] = {1, 2, [4] = 5};
extern int twin[5] __attribute__((alias("numbers")));
extern int absent(void) __attribute__((weak));
__attribute__((common)) int shared;
int renamed __asm__("other.name") = 8;
_Thread_local int own = 3;

struct bits fields = {5, -70000 / 2, 1ULL << 38, 1};
volatile struct tight tight = {1, -2, 3, "tight" + 1, 0.5};
struct node ring[] = {{&ring[1], same, "first"}, {ring, value, &"second"[3]}};
uintptr_t address = (uintptr_t)&numbers[4];
const char *sentinel = (const char *)-1;
float floats[] = {0.1f, -0.0f, 1e-42f, __builtin_inff()};

__attribute__((constructor(200))) static void second(void) { shared = shared * 10 + 2; }
__attribute__((constructor)) static void third(void) { shared = shared * 10 + 3; }
__attribute__((constructor(150))) static void first(void) { shared = 1; }
__attribute__((destructor)) static void last(void) { puts("last"); }

#define MOVES(n) memcpy(bytes + 1, bytes + 150, n), memmove(bytes + 2, bytes + 1, n), memset(bytes + 70, fill, n), fill += bytes[n] + bytes[69 + n];

__attribute__((noinline)) int move(unsigned char *bytes, int fill) {
    MOVES(1) MOVES(3) MOVES(7) MOVES(8) MOVES(13) MOVES(16) MOVES(31) MOVES(65)
    return fill;
}

int main(void) {
    printf("%d %d %d %d %d\n", shared, soft() + same(), twin[4], absent ? 1 : 0, renamed + own);
    fields.b -= 100000, fields.c += fields.a++, tight.b *= tight.c, tight.e += 1;
    struct tight copy = tight;
    printf("%u %d %llx %d\n", fields.a, fields.b, (unsigned long long)fields.c, fields.d);
    printf("%lld %s %g\n", copy.b, copy.d, copy.e);
    printf("%s %d %d %d\n", ring->next->text, ring->next->next->get(), *(int *)address, (uintptr_t)sentinel + 1 == 0);
    printf("%a %a %a %a\n", floats[0], floats[1], floats[2], floats[3]);
    unsigned char bytes[256];
    for (int i = 0; i < 256; i++) bytes[i] = i * 7;
    printf("%d\n", move(bytes, 300));
}
