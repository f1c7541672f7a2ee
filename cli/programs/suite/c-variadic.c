#include <stdarg.h>
#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

static long total(const char *kinds, ...) {
    va_list list;
    va_start(list, kinds);
    long sum = 0;
    for (; *kinds; kinds++) {
        sum += sum;
        if (*kinds == 'i') sum += va_arg(list, int);
        if (*kinds == 'l') sum += va_arg(list, long);
        if (*kinds == 'q') sum += (long)(va_arg(list, long long) >> 32);
        if (*kinds == 's') sum += *va_arg(list, const char *);
    }
    va_end(list);
    return sum;
}

int main(void) {
    SAY("%ld\n", total("ils", -1, 100000L, "A")); //> 200061
    SAY("%ld\n", total("iqiqiiiiiq", 1, 2LL << 32, 3, 4LL << 32, 5, 6, 7, 8, 9, 10LL << 32)); //> 2036
}
