#ifndef __LIBC_STRING_H
#define __LIBC_STRING_H
#include <__libc.h>
__LIBC_BEGIN
void *memcpy(void *__restrict, const void *__restrict, size_t), *mempcpy(void *__restrict, const void *__restrict, size_t);
void *memccpy(void *__restrict, const void *__restrict, int, size_t);
void *memmove(void *, const void *, size_t), *memset(void *, int, size_t);
void *memchr(const void *, int, size_t), *memrchr(const void *, int, size_t);
int memcmp(const void *, const void *, size_t), bcmp(const void *, const void *, size_t);
void bzero(void *, size_t);
size_t strlen(const char *), strnlen(const char *, size_t);
char *strcpy(char *__restrict, const char *__restrict), *stpcpy(char *__restrict, const char *__restrict);
char *strncpy(char *__restrict, const char *__restrict, size_t);
char *strcat(char *__restrict, const char *__restrict), *strncat(char *__restrict, const char *__restrict, size_t);
char *strdup(const char *), *strndup(const char *, size_t);
int strcmp(const char *, const char *), strncmp(const char *, const char *, size_t);
int strcasecmp(const char *, const char *), strncasecmp(const char *, const char *, size_t);
int strcoll(const char *, const char *);
size_t strxfrm(char *__restrict, const char *__restrict, size_t);
char *strchr(const char *, int), *strrchr(const char *, int), *strstr(const char *, const char *);
size_t strspn(const char *, const char *), strcspn(const char *, const char *);
char *strpbrk(const char *, const char *);
char *strtok(char *__restrict, const char *__restrict);
char *strtok_r(char *__restrict, const char *__restrict, char **__restrict);
char *strerror(int);
__LIBC_END
#endif
