// The approximated functions of math.h. It prints its results' bits, to be compared within a few units.
#include "random.h"
#include <math.h>
#include <stdio.h>

static void show(const char *name, double x) {
    union { double x; long long bits; } number = {isnan(x) ? NAN : x};
    printf("%s %lld\n", name, number.bits);
}

#define SHOW(call) show(#call, call)

static void try(double x, double y) {
    SHOW(exp(x)), SHOW(exp2(x)), SHOW(expm1(x)), SHOW(log(x)), SHOW(log2(x)), SHOW(log10(x)), SHOW(log1p(x)), SHOW(cbrt(x));
    SHOW(sinh(x)), SHOW(cosh(x)), SHOW(tanh(x)), SHOW(sin(x)), SHOW(cos(x)), SHOW(tan(x)), SHOW(asin(x)), SHOW(acos(x));
    SHOW(atan(x)), SHOW(pow(x, y)), SHOW(hypot(x, y)), SHOW(atan2(x, y));
}

int main(void) {
    for (long round = 0; round < ROUNDS; round++) {
        double x = round & 1 ? any_double() : (int32_t)next();
        if (!(round & 1)) x = ldexp(x, -24 - (int)below(10));
        try(x, round & 2 ? any_double() : (int)below(81) / 4.0 - 10);
    }
    static const volatile double edges[] = {0.0, -0.0, 1, -1, -3, 710, 0x1.fffffffffffffp1023, INFINITY, -INFINITY, NAN};
    for (int index = 0; index < 100; index++) try(edges[index / 10], edges[index % 10]);
    // These are exact.
    for (volatile double n = 0, power = 1; n < 20; n++, power *= 10) {
        SHOW((pow(10, n) == power) + (log10(power) == n) + (log2(exp2(n)) == n) + (pow(n, 3) == n * n * n));
    }
}
