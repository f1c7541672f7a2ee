/* What the headers of selgen's C library share. In C++, their names are both global and in `std`. */
#ifndef __LIBC_H
#define __LIBC_H
#include <stddef.h>
#define __LIBC_NORETURN __attribute__((__noreturn__))
#ifdef __cplusplus
#pragma GCC system_header
inline namespace __libc {}
namespace std {
using namespace __libc;
using ::ptrdiff_t;
using ::size_t;
}
#define __LIBC_BEGIN inline namespace __libc { extern "C" {
#define __LIBC_END } }
#else
#define __LIBC_BEGIN
#define __LIBC_END
#endif
#endif
