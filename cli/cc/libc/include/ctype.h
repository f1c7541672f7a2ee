#ifndef __LIBC_CTYPE_H
#define __LIBC_CTYPE_H
#include <__libc.h>
__LIBC_BEGIN
int isalnum(int), isalpha(int), isascii(int), isblank(int), iscntrl(int), isdigit(int), isgraph(int), islower(int);
int isprint(int), ispunct(int), isspace(int), isupper(int), isxdigit(int);
int toascii(int), tolower(int), toupper(int);
__LIBC_END
#endif
