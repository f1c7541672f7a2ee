// The functions of math.h.
#include "random.h"
#include <errno.h>
#include <math.h>
#include <stdio.h>

// Machines differ in the sign of a NaN.
static void show(double x) { printf("%a ", isnan(x) ? fabs(x) : x); }

static void try(double x, double y, int power) {
    double whole;
    int exponent = 0;
    float single = (float)x;
    show(floor(x)), show(ceil(x)), show(trunc(x)), show(round(x)), show(rint(x)), show(sqrt(fabs(x))), show(fmod(x, y));
    show(ldexp(x, power)), show(frexp(x, &exponent)), show(modf(x, &whole)), show(whole), show(copysign(x, y));
    show(floorf(single)), show(roundf(single)), show(sqrtf(single)), show(ldexpf(single, power / 8)), show(fmodf(single, (float)y));
    printf("%d %d %d\n", isfinite(x) ? exponent : 0, fpclassify(x), !signbit(x));
}

int main(void) {
    for (long round = 0; round < ROUNDS / 2; round++) {
        double x = any_double(), y = any_double();
        try(x, y, (int)below(2300) - 1150);
        show(fmin(x, y + 1)), show(fmax(x, y + 1));
    }
    static const volatile double edges[] = {0.0, -0.0, 0.5, -0.5, 0.49999999999999994, 1.5, 2.5, -1, 0x1p52 - 0.5, -INFINITY, NAN};
    for (int index = 0; index < 11; index++) try(edges[index], edges[10 - index], -1074);
    errno = 0;
    show(sqrt(edges[7]));
    printf("%d %ld %lld\n", errno == EDOM, lround(edges[6]), llrint(edges[6]));
}
