/* It has no guard, since each inclusion follows NDEBUG anew. */
#include <__libc.h>
__LIBC_BEGIN
__LIBC_NORETURN void __assert_fail(const char *, const char *, unsigned, const char *);
__LIBC_END
#undef assert
#ifdef NDEBUG
#define assert(...) ((void)0)
#else
#define assert(...) ((__VA_ARGS__) ? (void)0 : __assert_fail(#__VA_ARGS__, __FILE__, __LINE__, __func__))
#endif
#if !defined __cplusplus && __STDC_VERSION__ >= 201112L && __STDC_VERSION__ < 202311L
#define static_assert _Static_assert
#endif
