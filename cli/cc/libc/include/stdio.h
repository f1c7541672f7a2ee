#ifndef __LIBC_STDIO_H
#define __LIBC_STDIO_H
#include <__libc.h>
#define __LIBC_FORMAT(format, first) __attribute__((__format__(__printf__, format, first)))
#define EOF (-1)
#define BUFSIZ 256
#define _IOFBF 0
#define _IOLBF 1
#define _IONBF 2
__LIBC_BEGIN
typedef struct __libc_file FILE;
extern FILE *const stdout, *const stderr;
int printf(const char *__restrict, ...) __LIBC_FORMAT(1, 2);
int fprintf(FILE *__restrict, const char *__restrict, ...) __LIBC_FORMAT(2, 3);
int sprintf(char *__restrict, const char *__restrict, ...) __LIBC_FORMAT(2, 3);
int snprintf(char *__restrict, size_t, const char *__restrict, ...) __LIBC_FORMAT(3, 4);
int vprintf(const char *__restrict, __builtin_va_list) __LIBC_FORMAT(1, 0);
int vfprintf(FILE *__restrict, const char *__restrict, __builtin_va_list) __LIBC_FORMAT(2, 0);
int vsprintf(char *__restrict, const char *__restrict, __builtin_va_list) __LIBC_FORMAT(2, 0);
int vsnprintf(char *__restrict, size_t, const char *__restrict, __builtin_va_list) __LIBC_FORMAT(3, 0);
int putchar(int), putc(int, FILE *), fputc(int, FILE *);
int puts(const char *), fputs(const char *__restrict, FILE *__restrict);
size_t fwrite(const void *__restrict, size_t, size_t, FILE *__restrict);
void perror(const char *);
int fflush(FILE *), ferror(FILE *);
void clearerr(FILE *), setbuf(FILE *__restrict, char *__restrict);
int setvbuf(FILE *__restrict, char *__restrict, int, size_t);
__LIBC_END
#define stdout stdout
#define stderr stderr
#endif
