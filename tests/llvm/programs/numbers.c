/* Built-in functions on integers and floats. */
#include <math.h>
#include <stdio.h>

volatile double reals[] = {-2.5, 0.5, 7.75, 1e10, -0.0};
volatile unsigned long long integers[] = {1, 0x80, 0x123456789abcdef0, -1ULL, 1ULL << 63};

int main(void) {
    for (int i = 0; i < 5; i++) {
        double x = reals[i], y = reals[(i + 1) % 5], whole;
        float f = x;
        int exponent;
        printf("%g %g %g %g %g %g %lld %lld\n", floor(x), ceil(x), trunc(x), round(x), rint(x), floorf(f), llround(x), llrint(x));
        printf("%g %g %g %g %.6g %.6g\n", fmin(x, y), fmax(x, y), copysign(x, y), fma(x, y, 1), sqrt(fabs(x)), __builtin_powi(x, i));
        double fraction = frexp(x, &exponent), rest = modf(x, &whole);
        printf("%g %d %g %g %g %g\n", fraction, exponent, rest, whole, ldexp(x, i), fmod(x, 2));
        printf("%d %d %d %d %.5f\n", !!isinf(x / y), !!isnan(0 * x / y), !!isnormal(f), !!signbit(x), i < 3 ? sin(x) + cos(x) : 0);
        unsigned long long a = integers[i], b = integers[(i + 2) % 5], c;
        long long d;
        short e;
        printf("%d %d %d %d %llx %llx\n", __builtin_clzll(a), __builtin_ctzll(a), __builtin_popcountll(a), __builtin_parity(a),
               (unsigned long long)__builtin_bswap64(a), a << 7 | a >> 57);
        int overflows = __builtin_mul_overflow(a, b, &c) * 4 + __builtin_add_overflow(a, (long long)b, &d) * 2 + __builtin_sub_overflow((int)a, 5, &e);
        printf("%d %llx %llx %d %g %g\n", overflows, c, d, e, (double)a, (float)(long long)b);
#ifdef __SIZEOF_INT128__
        __int128 wide = (__int128)(long long)a * (b >> 1) + i;
        printf("%llx %llx %g %lld\n", (unsigned long long)(wide / 1000003 >> 30), (unsigned long long)(wide % (b | 1)), (double)wide,
               (long long)((__int128)(x * 1e15) >> 30));
#endif
    }
}
