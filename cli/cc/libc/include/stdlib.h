#ifndef __LIBC_STDLIB_H
#define __LIBC_STDLIB_H
#include <__libc.h>
#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX __INT_MAX__
#define MB_CUR_MAX ((size_t)1)
#include <alloca.h>
__LIBC_BEGIN
typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;
typedef struct { long long quot, rem; } lldiv_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), *aligned_alloc(size_t, size_t);
int posix_memalign(void **, size_t, size_t);
void free(void *);
__LIBC_NORETURN void exit(int);
__LIBC_NORETURN void _Exit(int);
__LIBC_NORETURN void abort(void);
int atexit(void (*)(void));
char *getenv(const char *);
int abs(int);
long labs(long);
long long llabs(long long);
div_t div(int, int);
ldiv_t ldiv(long, long);
lldiv_t lldiv(long long, long long);
int atoi(const char *);
long atol(const char *), strtol(const char *__restrict, char **__restrict, int);
long long atoll(const char *), strtoll(const char *__restrict, char **__restrict, int);
unsigned long strtoul(const char *__restrict, char **__restrict, int);
unsigned long long strtoull(const char *__restrict, char **__restrict, int);
double atof(const char *), strtod(const char *__restrict, char **__restrict);
float strtof(const char *__restrict, char **__restrict);
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
void *bsearch(const void *, const void *, size_t, size_t, int (*)(const void *, const void *));
int rand(void);
void srand(unsigned);
#ifdef __cplusplus
extern "C++" {
inline long abs(long __n) { return __n < 0 ? -__n : __n; }
inline long long abs(long long __n) { return __n < 0 ? -__n : __n; }
inline float abs(float __x) { return __builtin_fabsf(__x); }
inline double abs(double __x) { return __builtin_fabs(__x); }
}
#endif
__LIBC_END
#endif
