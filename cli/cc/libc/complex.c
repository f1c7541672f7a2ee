// What clang calls to multiply and divide complex numbers: a + bi by c + di. As C's annex G has it, a number with an infinite
// part is infinite even if its other part is a NaN.

static bool has_infinity(double real, double imaginary) { return __builtin_isinf(real) || __builtin_isinf(imaginary); }

// A part of an infinite number, scaled down so that only its direction is left.
static double direction(double part) { return copysign(__builtin_isinf(part) ? 1 : 0, part); }

// A part of one of two factors whose product is infinite.
static double factor_part(double part, bool is_infinite) { return is_infinite || is_nan(part) ? direction(part) : part; }

double _Complex __muldc3(double a, double b, double c, double d) {
    double real = a * c - b * d, imaginary = a * d + b * c;
    bool left = has_infinity(a, b), right = has_infinity(c, d);
    if (is_nan(real) && is_nan(imaginary) && (left || right || has_infinity(a * c, b * d) || has_infinity(a * d, b * c))) {
        a = factor_part(a, left), b = factor_part(b, left), c = factor_part(c, right), d = factor_part(d, right);
        real = __builtin_inf() * (a * c - b * d), imaginary = __builtin_inf() * (a * d + b * c);
    }
    return __builtin_complex(real, imaginary);
}

// The divisor is scaled by a power of two, so that its square neither overflows nor vanishes.
double _Complex __divdc3(double a, double b, double c, double d) {
    bool left = has_infinity(a, b), right = has_infinity(c, d);
    if (c == 0 && d == 0) return __builtin_complex(a / c, b / c);
    int power = 0;
    double size = 1;
    if (right) c = direction(c), d = direction(d), size = 0;
    else frexp(fmax(fabs(c), fabs(d)), &power), c = ldexp(c, -power), d = ldexp(d, -power);
    if (left) a = direction(a), b = direction(b), size *= __builtin_inf();
    double square = c * c + d * d;
    return __builtin_complex(size * ldexp((a * c + b * d) / square, -power), size * ldexp((b * c - a * d) / square, -power));
}

float _Complex __mulsc3(float a, float b, float c, float d) { return (float _Complex)__muldc3(a, b, c, d); }
float _Complex __divsc3(float a, float b, float c, float d) { return (float _Complex)__divdc3(a, b, c, d); }
