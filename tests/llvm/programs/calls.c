/* Each way in which clang passes a value, within the program and to the C library. */
#include <complex.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RECORD(name, members, format, ...) \
    typedef struct members name; \
    __attribute__((noinline)) name pass_##name(int before, name it, double after) { \
        printf(#name " %d " format " %g\n", before, __VA_ARGS__, after); \
        return it; \
    } \
    __attribute__((noinline)) name take_##name(int count, ...) { \
        va_list list; \
        va_start(list, count); \
        name it; \
        while (count--) it = va_arg(list, name); \
        va_end(list); \
        return it; \
    }
#define TRY(name, ...) { \
        name it = {__VA_ARGS__}, (*volatile pointer)(int, name, double) = pass_##name, other = {0}; \
        pass_##name(2, take_##name(9, other, other, other, other, other, other, other, other, pointer(1, it, 0.5)), 1.5); \
    }

RECORD(one, { signed char a; }, "%d", it.a)
RECORD(three, { char a[3]; }, "%.3s", it.a)
RECORD(shorts, { short a; short b; }, "%d %d", it.a, it.b)
RECORD(single, { float a; }, "%g", it.a)
RECORD(floats, { float a; float b; float c; }, "%g %g %g", it.a, it.b, it.c)
RECORD(doubles, { double a; double b; double c; double d; }, "%g %g", it.a, it.d)
RECORD(mixed, { double a; int b; }, "%g %d", it.a, it.b)
RECORD(longs, { long long a; char b; }, "%lld %d", it.a, it.b)
RECORD(eleven, { char a[11]; }, "%.11s", it.a)
RECORD(large, { int a[20]; }, "%d %d", it.a[0], it.a[19])
RECORD(either, { union { float f; int i; } a; }, "%g", it.a.f)

__attribute__((noinline)) int narrow(signed char a, unsigned char b, short c, unsigned short d, _Bool e) { return a + b + c + d + e; }
__attribute__((noinline)) signed char low(int n) { return n; }
__attribute__((noinline)) double complex square(double complex z) { return z * z; }

static void report(const char *format, ...) {
    va_list list, again;
    va_start(list, format);
    va_copy(again, list);
    vprintf(format, list);
    printf("first %lld\n", va_arg(again, long long));
    va_end(again);
    va_end(list);
}

int old();
int old(a, b) short a; float b; { return a + b; }
static int compare(const void *a, const void *b) { return *(const int *)b - *(const int *)a; }

/* clang passes no address for a result that is never set. */
__attribute__((noinline)) shorts unset(void) {
    shorts it;
    puts("unset");
    return it;
}

int main(void) {
    unset();
    TRY(one, -5) TRY(three, "abc") TRY(shorts, -1, 2) TRY(single, 2.5f) TRY(floats, 1, 2, 3) TRY(doubles, 1, 2, 3, 4)
    TRY(mixed, 0.25, -7) TRY(longs, -1LL << 40, 9) TRY(eleven, "hello world") TRY(large, {[0] = 1, [19] = 2}) TRY(either, {1.5f})
    volatile int n = 0x1ff;
    printf("%d %d %d\n", narrow(n, n, -n, -n, n), low(n), old(n, 2.0));
    printf("%g\n", cimag(square(n + 2.0 * I)));
    report("%lld %g %s %d %g %d %d %d %d %g\n", 1LL << 33, 2.0, "three", 4, 5.0, 6, 7, 8, 9, 10.0);
    div_t small = div(n, 10);
    lldiv_t wide = lldiv(n * 10000000000LL, 7);
    int sorted[] = {2, 9, 4};
    qsort(sorted, 3, sizeof *sorted, compare);
    printf("%d %d %lld %lld %d\n", small.quot, small.rem, wide.quot, wide.rem, sorted[1]);
}
