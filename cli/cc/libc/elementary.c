// The functions of math.h that can only be approximated. They sum Taylor's series, with no tables, and carry twice a double's
// precision where errors would grow.

// The sum of two doubles, of which the second is tiny.
struct pair {
    double high, low;
};

static const struct pair half_pi = {0x1.921fb54442d18p+0, 0x1.1a62633145c07p-54};
static const struct pair log_of_two = {0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56};
static const struct pair by_log_of_two = {0x1.71547652b82fep+0, 0x1.777d0ffda0d24p-56};
static const struct pair by_log_of_ten = {0x1.bcb7b1526e50ep-2, 0x1.95355baaafad3p-57};
static const struct pair one_third = {0x1.5555555555555p-2, 0x1.5555555555555p-56};

static void add_to(struct pair *sum, double x) {
    double high = sum->high + x, part = high - sum->high;
    double low = sum->low + ((sum->high - (high - part)) + (x - part));
    sum->high = high + low;
    sum->low = low - (sum->high - high);
}

// The leading 26 bits, so that products of such parts are exact.
static double upper_half(double x) { return double_of(bits_of(x) >> 27 << 27); }

static void multiply_by(struct pair *product, const struct pair *factor) {
    double a = upper_half(product->high), b = upper_half(factor->high), rest_a = product->high - a, rest_b = factor->high - b;
    double small = rest_a * rest_b + (product->high * factor->low + product->low * factor->high);
    product->high = a * b, product->low = small;
    add_to(product, a * rest_b);
    add_to(product, rest_a * b);
}

static double range_error(double result) { return errno = ERANGE, result; }

// The series of (exp(x) - 1 - x), for a magnitude below 1/2.
static double exp_tail(double x) {
    double sum = 1;
    for (int n = 16; n > 2; n--) sum = 1 + sum * x / n;
    return x * x * sum / 2;
}

static double exp_of_pair(struct pair *x) {
    if (is_nan(x->high)) return x->high;
    if (magnitude_of(x->high) == INFINITE_BITS) return x->high > 0 ? x->high : 0;
    if (x->high > 800 || x->high < -800) return range_error(x->high > 0 ? INFINITY : 0);
    int power = (int)to_integer(x->high * by_log_of_two.high, TIES_AWAY);
    struct pair part = {-power, 0}, sum = {1, 0};
    multiply_by(&part, &log_of_two);
    add_to(x, part.high);
    add_to(x, part.low);
    add_to(&sum, x->high);
    return scale(sum.high + (sum.low + (exp_tail(x->high) + x->low * sum.high)), power, false);
}

double exp(double x) { return exp_of_pair(&(struct pair){x, 0}); }
double expm1(double x) { return fabs(x) < 0.5 ? copysign(x + exp_tail(x), x) : exp(x) - 1; }

// The series of (atanh(x) / x - 1), or with a negative square that of atan.
static double odd_tail(double square, int last) {
    double sum = 0;
    for (; last > 1; last -= 2) sum = (sum + 1.0 / last) * square;
    return sum;
}

// For a finite number above zero. With m near 1, log(m) is 2 atanh((m - 1) / (m + 1)).
static void log_as_pair(struct pair *result, double x) {
    int exponent;
    double m = frexp(x, &exponent);
    if (m < M_SQRT1_2) m *= 2, exponent--;
    double ratio = (m - 1) / (m + 1);
    struct pair rest = {-1, 0};
    add_to(&rest, -m);
    multiply_by(&rest, &(struct pair){ratio, 0});
    add_to(&rest, m - 1);
    double correction = rest.high / (m + 1), square = ratio * ratio;
    *result = (struct pair){exponent, 0};
    multiply_by(result, &log_of_two);
    add_to(result, 2 * ratio);
    add_to(result, 2 * (ratio * odd_tail(square, 25) + correction * (1 + square)));
}

static double logarithm(double x, const struct pair *factor) {
    if (is_nan(x) || bits_of(x) == INFINITE_BITS) return x;
    if (x <= 0) return x < 0 ? domain_error() : range_error(-INFINITY);
    struct pair result;
    log_as_pair(&result, x);
    if (factor) multiply_by(&result, factor);
    return result.high;
}

double log(double x) { return logarithm(x, NULL); }
double log2(double x) { return logarithm(x, &by_log_of_two); }
double log10(double x) { return logarithm(x, &by_log_of_ten); }

double log1p(double x) {
    double sum = 1 + x;
    return sum == 1 ? x : is_zero_or_special(sum) ? log(sum) : log(sum) + (x - (sum - 1)) / sum;
}

// For a finite base above zero.
static double power_of(double x, const struct pair *y) {
    struct pair exponent;
    log_as_pair(&exponent, x);
    if (fabs(exponent.high * y->high) < 1000) multiply_by(&exponent, y);
    else exponent.high = (exponent.high > 0) == (y->high > 0) ? 1000 : -1000;
    return exp_of_pair(&exponent);
}

double pow(double x, double y) {
    if (x == 1 || y == 0) return 1;
    if (is_nan(x) || is_nan(y)) return x + y;
    bool is_whole = trunc(y) == y, is_odd = is_whole && trunc(y / 2) != y / 2;
    double result = 1;
    if (is_zero_or_special(x) || is_zero_or_special(y)) {
        if (x != -1) result = (fabs(x) > 1) == (y > 0) ? INFINITY : 0;
        if (x == 0 && y < 0) errno = ERANGE;
    } else if (x < 0 && !is_whole) {
        return domain_error();
    } else if (x != -1) {
        result = power_of(fabs(x), &(struct pair){y, 0});
    }
    return is_odd ? copysign(result, x) : result;
}

double exp2(double x) { return pow(2, x); }
double cbrt(double x) { return is_zero_or_special(x) ? x : copysign(power_of(fabs(x), &one_third), x); }

double hypot(double x, double y) {
    if (magnitude_of(x) == INFINITE_BITS || magnitude_of(y) == INFINITE_BITS) return INFINITY;
    int exponent;
    frexp(magnitude_of(x) > magnitude_of(y) ? x : y, &exponent);
    double factor = exponent > 300 ? 0x1p-600 : exponent < -300 ? 0x1p600 : 1;
    x *= factor, y *= factor;
    return sqrt(x * x + y * y) / factor;
}

// Half of exp(x), which may be finite where that is not.
static double half_exp(double x) {
    struct pair exponent = {x, 0};
    if (x < 1000) add_to(&exponent, -log_of_two.high), add_to(&exponent, -log_of_two.low);
    return exp_of_pair(&exponent);
}

double cosh(double x) {
    double half = half_exp(fabs(x));
    return half + 0.25 / half;
}

double sinh(double x) {
    if (!(fabs(x) < 22)) return copysign(half_exp(fabs(x)), x);
    double less_one = expm1(fabs(x));
    return copysign((less_one + less_one / (less_one + 1)) / 2, x);
}

double tanh(double x) {
    if (fabs(x) > 22) return copysign(1, x);
    double less_one = expm1(2 * fabs(x));
    return copysign(less_one / (less_one + 2), x);
}

// The bits of 2/pi after the point, as many as the largest double needs.
static const unsigned char by_half_pi[] = {
    0xa2, 0xf9, 0x83, 0x6e, 0x4e, 0x44, 0x15, 0x29, 0xfc, 0x27, 0x57, 0xd1, 0xf5, 0x34, 0xdd, 0xc0, 0xdb, 0x62, 0x95, 0x99,
    0x3c, 0x43, 0x90, 0x41, 0xfe, 0x51, 0x63, 0xab, 0xde, 0xbb, 0xc5, 0x61, 0xb7, 0x24, 0x6e, 0x3a, 0x42, 0x4d, 0xd2, 0xe0,
    0x06, 0x49, 0x2e, 0xea, 0x09, 0xd1, 0x92, 0x1c, 0xfe, 0x1d, 0xeb, 0x1c, 0xb1, 0x29, 0xa7, 0x3e, 0xe8, 0x82, 0x35, 0xf5,
    0x2e, 0xbb, 0x44, 0x84, 0xe9, 0x9c, 0x70, 0x26, 0xb4, 0x5f, 0x7e, 0x41, 0x39, 0x91, 0xd6, 0x39, 0x83, 0x53, 0x39, 0xf4,
    0x9c, 0x84, 0x5f, 0x8b, 0xbd, 0xf9, 0x28, 0x3b, 0x1f, 0xf8, 0x97, 0xff, 0xde, 0x05, 0x98, 0x0f, 0xef, 0x2f, 0x11, 0x8b,
    0x5a, 0x0a, 0x6d, 0x1f, 0x6d, 0x36, 0x7e, 0xcf, 0x27, 0xcb, 0x09, 0xb7, 0x4f, 0x46, 0x3f, 0x66, 0x9e, 0x5f, 0xea, 0x2d,
    0x75, 0x27, 0xba, 0xc7, 0xeb, 0xe5, 0xf1, 0x7b, 0x3d, 0x07, 0x39, 0xf7, 0x8a, 0x52, 0x92, 0xea, 0x6b, 0xfb, 0x5f, 0xb1,
    0x1f, 0x8d, 0x5d, 0x08, 0x56, 0x03, 0x30,
};

#define TURN_BYTES 22

// Finds what is left of a finite magnitude after the nearest multiple of pi/2, and returns that multiple modulo 4. It multiplies
// by just those bits of 2/pi that count, as Payne and Hanek do.
static unsigned reduce_angle(struct pair *rest, double x) {
    *rest = (struct pair){fabs(x), 0};
    if (rest->high < M_PI_4) return 0;
    int exponent;
    uint64_t mantissa = decompose(x, &exponent) << 11;
    // The first byte has the whole quarters, and the others their fraction.
    unsigned char turn[TURN_BYTES] = {0};
    for (int count = 53 + (exponent & 7); count--; mantissa <<= 1) {
        unsigned carry = 0;
        for (int index = TURN_BYTES; index--; carry >>= 8) {
            int place = (exponent >> 3) - 1 + index;
            carry += turn[index] * 2u + (mantissa & SIGN_BIT && place >= 0 ? by_half_pi[place] : 0);
            turn[index] = (unsigned char)carry;
        }
    }
    bool is_up = turn[1] >> 7;
    rest->high = -is_up;
    double unit = 1;
    for (int index = 1; index < TURN_BYTES - 5; index++) add_to(rest, turn[index] * (unit /= 256));
    multiply_by(rest, &half_pi);
    return turn[0] + is_up;
}

// The sine of an angle below pi/4 plus so many quarters of a turn.
static double sine(const struct pair *angle, unsigned quarters) {
    double x = angle->high, square = x * x, sum = 1;
    for (int n = 19 - (int)(quarters & 1); n > 3; n -= 2) sum = 1 - sum * square / (n * (n - 1));
    double result = quarters & 1 ? 1 - (square * sum / 2 + x * angle->low) : x + (angle->low - x * square * sum / 6);
    return quarters & 2 ? -result : result;
}

enum circular { SINE, COSINE, TANGENT };

static double circular(double x, enum circular function) {
    if (magnitude_of(x) >= INFINITE_BITS) return is_nan(x) ? x : domain_error();
    struct pair angle;
    unsigned quarters = reduce_angle(&angle, x);
    if (function == COSINE) return sine(&angle, quarters + 1);
    double result = function == SINE ? sine(&angle, quarters) : sine(&angle, quarters) / sine(&angle, quarters + 1);
    return bits_of(x) & SIGN_BIT ? -result : result;
}

double sin(double x) { return circular(x, SINE); }
double cos(double x) { return circular(x, COSINE); }
double tan(double x) { return circular(x, TANGENT); }

double atan2(double y, double x) {
    if (is_nan(x) || is_nan(y)) return x + y;
    double a = fabs(y), b = fabs(x), ratio = a == b ? a != 0 : a < b ? a / b : b / a;
    // The angle is so many eighths of a turn, plus or minus a small one.
    int eighths = ratio > 0.5;
    if (eighths) ratio = (ratio - 1) / (ratio + 1);
    if (a > b) eighths = 2 - eighths, ratio = -ratio;
    if (bits_of(x) & SIGN_BIT) eighths = 4 - eighths, ratio = -ratio;
    struct pair angle = {eighths / 2.0, 0};
    multiply_by(&angle, &half_pi);
    add_to(&angle, ratio);
    add_to(&angle, ratio * odd_tail(-ratio * ratio, 53));
    return copysign(angle.high, y);
}

double atan(double x) { return atan2(x, 1); }
double asin(double x) { return atan2(x, sqrt((1 - x) * (1 + x))); }
double acos(double x) { return atan2(sqrt((1 - x) * (1 + x)), x); }

float expf(float x) { return (float)exp(x); }
float exp2f(float x) { return (float)exp2(x); }
float expm1f(float x) { return (float)expm1(x); }
float logf(float x) { return (float)log(x); }
float log2f(float x) { return (float)log2(x); }
float log10f(float x) { return (float)log10(x); }
float log1pf(float x) { return (float)log1p(x); }
float cbrtf(float x) { return (float)cbrt(x); }
float sinhf(float x) { return (float)sinh(x); }
float coshf(float x) { return (float)cosh(x); }
float tanhf(float x) { return (float)tanh(x); }
float sinf(float x) { return (float)sin(x); }
float cosf(float x) { return (float)cos(x); }
float tanf(float x) { return (float)tan(x); }
float asinf(float x) { return (float)asin(x); }
float acosf(float x) { return (float)acos(x); }
float atanf(float x) { return (float)atan(x); }
float powf(float x, float y) { return (float)pow(x, y); }
float hypotf(float x, float y) { return (float)hypot(x, y); }
float atan2f(float x, float y) { return (float)atan2(x, y); }
