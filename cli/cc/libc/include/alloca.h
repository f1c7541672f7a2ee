#ifndef __LIBC_ALLOCA_H
#define __LIBC_ALLOCA_H
#define alloca(size) __builtin_alloca(size)
#endif
