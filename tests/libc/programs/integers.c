// The conversions of `printf` but for floats, and the reading of integers.
#include "random.h"
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

static void show(const char *format, ...) {
    va_list list;
    va_start(list, format);
    printf("%s [", format);
    printf("] %d\n", vprintf(format, list));
    va_end(list);
}

int main(void) {
    for (long round = 0; round < ROUNDS; round++) {
        char ending[] = {'l', 'l', "diuoxXb"[below(7)], 0};
        long long value = (long long)any_bits();
        show(any_format(ending), value);
        show(any_format(ending + 1), (long)(value & 0x7fffffff));
        show(any_format(ending + 2), (int)(value & 0x7fff));
        ending[0] = ending[1] = 'h';
        show(any_format(ending), (int)value);
        show(any_format(ending + 1), (int)value);
        const char *text = &"a string of some length"[below(24)];
        show(any_format("s"), text);
        show(any_format("c"), 'x');
    }
    show("%d %ld %lld %llu", -32767 - 1, -2147483647L - 1, LLONG_MIN, ULLONG_MAX);
    show("%zu %zd %td %jd %%", (size_t)40000, (ptrdiff_t)-3, (ptrdiff_t)-4, INTMAX_MAX);
    show("%*d|%-*d|%*d|%.*d|%.*d|%.0d|%#.0o|%#x", 5, 1, 5, 2, -5, 3, 4, 4, -4, 5, 0, 0, 0);
    show("%s|%.3s|%8p|%-8p|%10p", (char *)NULL, (char *)NULL, NULL, (void *)0x1234, (void *)0xabc);
    show("%ls|%5.2ls|%3lc", L"wide", L"wide", (__WINT_TYPE__)'w');
    printf("%" PRId32 " %" PRIx64 " %" PRIu8 " %" PRIoLEAST16 "\n", INT32_MIN, UINT64_MAX, UINT8_MAX, UINT16_MAX);
    char buffer[8] = "1234567";
    signed char small;
    long long large;
    for (size_t size = 0; size <= sizeof buffer; size += 2) {
        int count = snprintf(buffer, size, "%s%hhn%d%lln", "abc", &small, 42, &large);
        printf("%d %s %d %lld\n", count, buffer, small, large);
    }
    printf("%d", sprintf(buffer, "%c%c", 'a', 0));
    fwrite(buffer, 1, 1, stdout);
    fputs(" and ", stdout);
    fprintf(stdout, "%d", putchar('x'));
    puts("");
    fprintf(stderr, "to %s\n", "errors");
    static const char *const numbers[] = {
        "", "-", " \t+12z", "0x", "0x1g", "-0X7f", "0778", "zz", "9223372036854775807", "9223372036854775808",
        "-9223372036854775808", "-9223372036854775809", "18446744073709551615", "18446744073709551616", "-1",
    };
    for (size_t index = 0; index < sizeof numbers / sizeof *numbers; index++) {
        for (const char *base = "\1\13\21\45"; *base; base++) {
            char *end;
            errno = 0;
            long long value = strtoll(numbers[index], &end, *base - 1);
            printf("%lld %d %d ", value, (int)(end - numbers[index]), errno);
            errno = 0;
            unsigned long long other = strtoull(numbers[index], &end, *base - 1);
            printf("%llu %d, ", other, errno);
        }
        long value = strtol(numbers[index], NULL, 0);
        printf("%d %d %d\n", value == LONG_MAX, value == LONG_MIN, strtoul(numbers[index], NULL, 0) >= LONG_MAX);
    }
    lldiv_t parts = lldiv(-7000000000, 3);
    printf("%d %ld %d %d %lld %lld\n", atoi(" -123x"), atol("70000"), abs(-4), div(7, -2).rem, parts.quot, parts.rem);
    return 7;
}
