// Raw system calls, and each hosted target's constraints and modifiers.
int printf(const char *, ...);

#if defined __x86_64__
static long put(const char *text, long length) {
    long result;
    __asm__ volatile("syscall" : "=a"(result) : "a"(1L), "D"(1), "S"(text), "d"(length) : "rcx", "r11", "memory");
    return result;
}
static int negate(int x) { __asm__("neg %k0" : "+r"(x) : : "cc"); return x; }
static int add_nine(int x) { __asm__("add %1, %0" : "+r"(x) : "ir"(9)); return x; }
static double twice(double x) { __asm__("addsd %0, %0" : "+x"(x)); return x; }
static int swap(int x) { __asm__("xchg %b0, %h0" : "+Q"(x)); return x; }
#define SPOIL __asm__ volatile("cpuid" : : "a"(0) : "rbx", "rcx", "rdx", "r12", "st", "xmm3")
#elif defined __aarch64__
static long put(const char *text, long length) {
    register long x8 __asm__("x8") = 64, x0 __asm__("x0") = 1, x2 __asm__("x2") = length;
    register const char *x1 __asm__("x1") = text;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory", "cc");
    return x0;
}
static int negate(int x) { __asm__("sub %w0, %w1, %w0" : "+r"(x) : "rZ"(0)); return x; }
static int add_nine(int x) { long wide = x; __asm__("add %0, %0, %1" : "+r"(wide) : "I"(9)); return wide; }
static double twice(double x) { __asm__("fadd %d0, %d0, %d0" : "+w"(x)); return x; }
static int swap(int x) { __asm__("rev16 %w0, %w1" : "=r"(x) : "r"(x)); return x; }
#define SPOIL __asm__ volatile("mov x19, 0; mov x30, 0; movi v8.2d, 0" : : : "x19", "lr", "v8", "x16")
#elif defined __riscv
static long put(const char *text, long length) {
    register long a7 __asm__("a7") = 64, a0 __asm__("a0") = 1, a2 __asm__("a2") = length;
    register const char *a1 __asm__("a1") = text;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a7), "r"(a1), "r"(a2) : "memory");
    return a0;
}
// It leaves other bits above the result than compiled code counts on.
static int negate(int x) { __asm__("sub %0, %z1, %0; slli %0, %0, 32; srli %0, %0, 32" : "+r"(x) : "rJ"(0)); return x; }
static int add_nine(int x) { __asm__("add%i1 %0, %0, %1; add%i2 %0, %0, %2" : "+r"(x) : "rI"(2056), "I"(-2047)); return x; }
static double twice(double x) { __asm__("fadd.d %0, %1, %1" : "=f"(x) : "f"(x)); return x; }
static int swap(int x) {
    int low, high;
    __asm__("andi %0, %2, 255; slli %0, %0, 8; srli %1, %2, 8" : "=&r"(low), "=r"(high) : "r"(x));
    return low | high;
}
#define SPOIL __asm__ volatile("li s0, 0; li s1, 0; li ra, 0; fmv.d.x fs0, zero" : : : "s0", "s1", "ra", "fs0", "t6")
#else
static long put(const char *text, long length) {
    register long d0 __asm__("d0") = 4, d1 __asm__("d1") = 1, d3 __asm__("d3") = length;
    register const char *d2 __asm__("d2") = text;
    __asm__ volatile("trap #0" : "+d"(d0) : "d"(d1), "d"(d2), "d"(d3) : "memory");
    return d0;
}
static int negate(int x) { __asm__("neg.l %0" : "+d"(x)); return x; }
static int add_nine(int x) { __asm__("add.l %1, %0" : "+a"(x) : "i"(9)); return x; }
static double twice(double x) { __asm__("move.l %1, %0" : "=d"(*(long *)&x) : "d"(*(long *)&x + 0x100000)); return x; }
static int swap(int x) { int y; __asm__("move.l (%1), %0\n\trol.w #8, %0" : "=d"(y) : "r"(&x) : "memory"); return y; }
#define SPOIL __asm__ volatile("clr.l %%d2; clr.l %%d3; sub.l %%a2, %%a2" : : : "d2", "d3", "a2")
#endif

__attribute__((noinline)) static void spoil(int size) {
    char room[size];
    __asm__ volatile("" : : "r"(room) : "memory");
    SPOIL;
}

int total = 40;
extern int sum __attribute__((alias("total")));
static int next(void) { return ++total; }
int step(void) __attribute__((weak, alias("next")));

int main(int argc, char **argv) {
    long written = put("raw\n", 4);
    unsigned long long wide = 0x100000000 * argc + 2;
    char tiny = 'a' + argc;
    double real = twice(argc + 0.25);
    spoil(argc + 8);
    __asm__("" : "+r"(wide), "+r"(tiny));
    step();
    printf("%ld %lld %d %g %x %llx %c %d\n", written, (long long)negate(argc), add_nine(argc), real, swap(0x1233 + argc), wide, tiny, sum);
    return 0;
}
