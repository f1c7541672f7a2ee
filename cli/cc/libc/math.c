// The functions of math.h whose results are exact or exactly rounded. They work on a double's bits, so they are the same
// with and without a floating-point unit.

#define SIGN_BIT ((uint64_t)1 << 63)
#define HIDDEN_BIT ((uint64_t)1 << 52)
#define INFINITE_BITS ((uint64_t)0x7ff << 52)
#define ONE_BITS ((uint64_t)0x3ff << 52)
#define HALF_BITS ((uint64_t)0x3fe << 52)
// The exponent of the last bit of a subnormal double.
#define LEAST_EXPONENT (-1074)

static uint64_t bits_of(double x) { return (union { double x; uint64_t bits; }){.x = x}.bits; }
static double double_of(uint64_t bits) { return (union { double x; uint64_t bits; }){.bits = bits}.x; }
static uint64_t magnitude_of(double x) { return bits_of(x) & ~SIGN_BIT; }
static bool is_nan(double x) { return magnitude_of(x) > INFINITE_BITS; }
static bool is_zero_or_special(double x) { return magnitude_of(x) - 1 >= INFINITE_BITS - 1; }
static double with_sign_of(double x, uint64_t magnitude) { return double_of(magnitude | (bits_of(x) & SIGN_BIT)); }

// A finite number other than zero is the result, which has the hidden bit, times two to the exponent.
static uint64_t decompose(double x, int *exponent) {
    uint64_t mantissa = bits_of(x) & (HIDDEN_BIT - 1);
    int biased = (int)(magnitude_of(x) >> 52);
    *exponent = LEAST_EXPONENT + (biased ? biased - 1 : 0);
    if (biased) return mantissa | HIDDEN_BIT;
    for (; !(mantissa & HIDDEN_BIT); mantissa <<= 1) --*exponent;
    return mantissa;
}

// The bits of the double, or with `is_single` of the float as a double, nearest to mantissa times two to the exponent.
static uint64_t compose(uint64_t mantissa, int exponent, bool is_single) {
    uint64_t limit = is_single ? (uint64_t)1 << 24 : HIDDEN_BIT << 1;
    bool half = false, rest = false;
    for (; mantissa >= limit || exponent < (is_single ? -149 : LEAST_EXPONENT); exponent++) {
        rest |= half;
        half = mantissa & 1;
        mantissa >>= 1;
    }
    if (half && (rest || (mantissa & 1))) mantissa++;
    if ((half || rest) && mantissa < limit >> 1) errno = ERANGE;
    if (!mantissa) return 0;
    for (; mantissa < HIDDEN_BIT && exponent > LEAST_EXPONENT; mantissa <<= 1) exponent--;
    uint64_t bits = exponent > 1023 ? INFINITE_BITS : mantissa + ((uint64_t)(exponent - LEAST_EXPONENT) << 52);
    if (bits < (is_single ? (uint64_t)(1023 + 128) << 52 : INFINITE_BITS)) return bits;
    errno = ERANGE;
    return INFINITE_BITS;
}

static double domain_error(void) {
    errno = EDOM;
    return double_of(INFINITE_BITS | HIDDEN_BIT >> 1);
}

enum rounding { TOWARDS_ZERO, AWAY_FROM_ZERO, TIES_AWAY, TIES_TO_EVEN };

static double to_integer(double x, enum rounding rounding) {
    uint64_t bits = magnitude_of(x), unit = ONE_BITS, half = HALF_BITS, fraction = bits;
    int exponent = (int)(bits >> 52) - 1023;
    if (exponent >= 52) return x;
    if (exponent >= 0) {
        unit = HIDDEN_BIT >> exponent;
        half = unit >> 1;
        fraction = bits & (unit - 1);
    }
    bits -= fraction;
    bool is_odd = bits & unit;
    bool is_up = rounding == AWAY_FROM_ZERO ? fraction != 0
        : rounding == TIES_AWAY ? fraction >= half
        : rounding == TIES_TO_EVEN && fraction + is_odd > half;
    return with_sign_of(x, is_up ? bits + unit : bits);
}

double trunc(double x) { return to_integer(x, TOWARDS_ZERO); }
double floor(double x) { return to_integer(x, bits_of(x) & SIGN_BIT ? AWAY_FROM_ZERO : TOWARDS_ZERO); }
double ceil(double x) { return to_integer(x, bits_of(x) & SIGN_BIT ? TOWARDS_ZERO : AWAY_FROM_ZERO); }
double round(double x) { return to_integer(x, TIES_AWAY); }
double rint(double x) { return to_integer(x, TIES_TO_EVEN); }
double nearbyint(double x) { return to_integer(x, TIES_TO_EVEN); }
double roundeven(double x) { return to_integer(x, TIES_TO_EVEN); }
long lround(double x) { return (long)to_integer(x, TIES_AWAY); }
long lrint(double x) { return (long)to_integer(x, TIES_TO_EVEN); }
long long llround(double x) { return (long long)to_integer(x, TIES_AWAY); }
long long llrint(double x) { return (long long)to_integer(x, TIES_TO_EVEN); }
double fabs(double x) { return double_of(magnitude_of(x)); }
double copysign(double x, double sign) { return with_sign_of(sign, magnitude_of(x)); }
double fmin(double x, double y) { return is_nan(y) || x < y ? x : y; }
double fmax(double x, double y) { return is_nan(y) || x > y ? x : y; }

double modf(double x, double *whole) {
    *whole = to_integer(x, TOWARDS_ZERO);
    return with_sign_of(x, magnitude_of(x) == INFINITE_BITS ? 0 : magnitude_of(x - *whole));
}

double frexp(double x, int *exponent) {
    *exponent = 0;
    if (is_zero_or_special(x)) return x;
    uint64_t mantissa = decompose(x, exponent);
    *exponent += 53;
    return with_sign_of(x, mantissa - HIDDEN_BIT + HALF_BITS);
}

static double scale(double x, int power, bool is_single) {
    if (is_zero_or_special(x)) return x;
    int exponent;
    uint64_t mantissa = decompose(x, &exponent);
    return with_sign_of(x, compose(mantissa, exponent + (power > 2200 ? 2200 : power < -2200 ? -2200 : power), is_single));
}

double ldexp(double x, int power) { return scale(x, power, false); }
double scalbn(double x, int power) { return scale(x, power, false); }

double fmod(double x, double y) {
    if (is_nan(x)) return x;
    if (is_nan(y)) return y;
    if (magnitude_of(x) == INFINITE_BITS || !magnitude_of(y)) return domain_error();
    if (magnitude_of(x) < magnitude_of(y)) return x;
    int exponent, last;
    uint64_t rest = decompose(x, &exponent), divisor = decompose(y, &last);
    for (;; exponent--, rest <<= 1) {
        if (rest >= divisor) rest -= divisor;
        if (exponent == last) return with_sign_of(x, compose(rest, last, false));
    }
}

// It finds 54 bits of the root, one for each two of the operand. A 55th says whether anything is left.
double sqrt(double x) {
    if (is_nan(x) || !magnitude_of(x) || bits_of(x) == INFINITE_BITS) return x;
    if (bits_of(x) & SIGN_BIT) return domain_error();
    int exponent;
    uint64_t operand = decompose(x, &exponent) << 10, root = 0, rest = 0;
    if (exponent & 1) operand <<= 1, exponent--;
    for (int count = 0; count < 54; count++, operand <<= 2) {
        rest = rest << 2 | operand >> 62;
        root <<= 1;
        if (rest > root << 1) rest -= (root++ << 1) + 1;
    }
    return double_of(compose(root << 1 | (rest != 0), exponent / 2 - 28, false));
}

// Each of these is exact as a double, but for the square root, which has so many bits that rounding twice does no harm.
float truncf(float x) { return (float)trunc(x); }
float floorf(float x) { return (float)floor(x); }
float ceilf(float x) { return (float)ceil(x); }
float roundf(float x) { return (float)to_integer(x, TIES_AWAY); }
float rintf(float x) { return (float)to_integer(x, TIES_TO_EVEN); }
float nearbyintf(float x) { return (float)to_integer(x, TIES_TO_EVEN); }
float roundevenf(float x) { return (float)to_integer(x, TIES_TO_EVEN); }
long lroundf(float x) { return lround(x); }
long lrintf(float x) { return lrint(x); }
long long llroundf(float x) { return llround(x); }
long long llrintf(float x) { return llrint(x); }
float fabsf(float x) { return (float)fabs(x); }
float copysignf(float x, float sign) { return (float)copysign(x, sign); }
float fminf(float x, float y) { return y != y || x < y ? x : y; }
float fmaxf(float x, float y) { return y != y || x > y ? x : y; }
float frexpf(float x, int *exponent) { return (float)frexp(x, exponent); }
float ldexpf(float x, int power) { return (float)scale(x, power, true); }
float scalbnf(float x, int power) { return (float)scale(x, power, true); }
float fmodf(float x, float y) { return (float)fmod(x, y); }
float sqrtf(float x) { return (float)sqrt(x); }

float modff(float x, float *whole) {
    double wide, fraction = modf(x, &wide);
    *whole = (float)wide;
    return (float)fraction;
}
