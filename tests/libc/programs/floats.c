// The printing and the reading of floats.
#include "random.h"
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void show(const char *format, double x) {
    printf("%s [", format);
    printf("] %d\n", printf(format, x));
}

static void read(const char *text) {
    char *end;
    errno = 0;
    double x = strtod(text, &end);
    printf("%a %d %d ", x, (int)(end - text), errno);
    printf("%a\n", strtof(text, NULL));
}

int main(void) {
    for (long round = 0; round < ROUNDS; round++) {
        char ending[] = {"fFeEgGaA"[below(8)], 0}, text[40];
        double x = any_double();
        show(any_format(ending), x);
        int precision = (int)below(22);
        snprintf(text, sizeof text, below(4) ? "%.*e" : "%.*a", precision, x);
        read(text);
    }
    static const double edges[] = {0.0, -0.0, 0.5, 1.5, 2.5, 0.125, 9.5, 99.95, 999999.5, 0.00009999995, 1e22, INFINITY, NAN};
    for (size_t index = 0; index < sizeof edges / sizeof *edges; index++) {
        double x = edges[index];
        printf("%.0f %.2f %.0e %g %.1g %#.0f %+08.1F %.0a %.1a\n", x, x, x, x, x, x, x, x, x);
    }
    show("%f", DBL_MAX);
    show("%.1200g", 0x1.fffffffffffffp-1022);
    show("%#.1110e", 0.1);
    static const char *const texts[] = {
        ".", "-.5e", "1.e+2x", "0x", "0x.8p-1074", "0x1.00000000000008000001", "-Infinity", "infinit", "nan(x", "1e999", "1e-999",
        "9007199254740993", "9007199254740993.0000001", "16777217", "0.000e9999999999999", "000.001200", "2.4703282292062328e-324",
    };
    for (size_t index = 0; index < sizeof texts / sizeof *texts; index++) read(texts[index]);
}
