#ifndef __LIBC_MATH_H
#define __LIBC_MATH_H
#include <__libc.h>
#ifdef __cplusplus
#include <stdlib.h> /* for the overloads of abs */
#endif
#define HUGE_VAL __builtin_huge_val()
#define HUGE_VALF __builtin_huge_valf()
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")
#define FP_NAN 0
#define FP_INFINITE 1
#define FP_ZERO 2
#define FP_SUBNORMAL 3
#define FP_NORMAL 4
#define MATH_ERRNO 1
#define MATH_ERREXCEPT 2
#define math_errhandling MATH_ERRNO
#define M_E 2.71828182845904523536
#define M_LN2 0.693147180559945309417
#define M_LN10 2.30258509299404568402
#define M_PI 3.14159265358979323846
#define M_PI_2 1.57079632679489661923
#define M_PI_4 0.785398163397448309616
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 0.707106781186547524401
__LIBC_BEGIN
typedef float float_t;
typedef double double_t;
double fabs(double), sqrt(double), floor(double), ceil(double), trunc(double), round(double), rint(double);
double nearbyint(double), copysign(double, double), fmin(double, double), fmax(double, double), fmod(double, double);
double ldexp(double, int), scalbn(double, int), frexp(double, int *), modf(double, double *);
float fabsf(float), sqrtf(float), floorf(float), ceilf(float), truncf(float), roundf(float), rintf(float);
float nearbyintf(float), copysignf(float, float), fminf(float, float), fmaxf(float, float), fmodf(float, float);
float ldexpf(float, int), scalbnf(float, int), frexpf(float, int *), modff(float, float *);
double exp(double), exp2(double), expm1(double), log(double), log2(double), log10(double), log1p(double), cbrt(double);
double sinh(double), cosh(double), tanh(double), sin(double), cos(double), tan(double), asin(double), acos(double), atan(double);
double pow(double, double), hypot(double, double), atan2(double, double);
float expf(float), exp2f(float), expm1f(float), logf(float), log2f(float), log10f(float), log1pf(float), cbrtf(float);
float sinhf(float), coshf(float), tanhf(float), sinf(float), cosf(float), tanf(float), asinf(float), acosf(float), atanf(float);
float powf(float, float), hypotf(float, float), atan2f(float, float);
long lround(double), lrint(double), lroundf(float), lrintf(float);
long long llround(double), llrint(double), llroundf(float), llrintf(float);
#if __LDBL_MANT_DIG__ == __DBL_MANT_DIG__
#define __LIBC_LONG(name, ...) long double name##l(__VA_ARGS__) __asm__(#name)
__LIBC_LONG(fabs, long double); __LIBC_LONG(sqrt, long double); __LIBC_LONG(floor, long double);
__LIBC_LONG(ceil, long double); __LIBC_LONG(trunc, long double); __LIBC_LONG(round, long double);
__LIBC_LONG(fmod, long double, long double); __LIBC_LONG(copysign, long double, long double);
__LIBC_LONG(ldexp, long double, int); __LIBC_LONG(frexp, long double, int *);
#endif
#ifdef __cplusplus
extern "C++" {
inline int fpclassify(float __x) { return __builtin_fpclassify(0, 1, 4, 3, 2, __x); }
inline int fpclassify(double __x) { return __builtin_fpclassify(0, 1, 4, 3, 2, __x); }
inline bool isnormal(float __x) { return __builtin_isnormal(__x); }
inline bool isnormal(double __x) { return __builtin_isnormal(__x); }
inline bool isfinite(double __x) { return __builtin_isfinite(__x); }
inline bool isinf(double __x) { return __builtin_isinf(__x); }
inline bool isnan(double __x) { return __builtin_isnan(__x); }
inline bool signbit(double __x) { return __builtin_signbit(__x); }
}
#else
#define fpclassify(x) __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x)
#define isnormal(x) __builtin_isnormal(x)
#define isfinite(x) __builtin_isfinite(x)
#define isinf(x) __builtin_isinf_sign(x)
#define isnan(x) __builtin_isnan(x)
#define signbit(x) __builtin_signbit(x)
#define isgreater(x, y) __builtin_isgreater(x, y)
#define isgreaterequal(x, y) __builtin_isgreaterequal(x, y)
#define isless(x, y) __builtin_isless(x, y)
#define islessequal(x, y) __builtin_islessequal(x, y)
#define islessgreater(x, y) __builtin_islessgreater(x, y)
#define isunordered(x, y) __builtin_isunordered(x, y)
#endif
__LIBC_END
#endif
