// string.h, ctype.h, and sorting.
#include "random.h"
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int sign(int n) { return (n > 0) - (n < 0); }
static int place(const void *found, const void *in) { return found ? (int)((const char *)found - (const char *)in) : -1; }
static int compare(const void *a, const void *b) { return memcmp(a, b, 3); }

static void any_text(char *text) {
    for (unsigned length = below(7); length; length--) *text++ = "abA,\377"[below(5)];
    *text = 0;
}

int main(void) {
    for (long round = 0; round < ROUNDS; round++) {
        char a[8] = {0}, b[8] = {0}, out[24];
        any_text(a), any_text(b);
        size_t size = below(8);
        printf("%d %d %d %d %d ", sign(strcmp(a, b)), sign(strncmp(a, b, size)), sign(memcmp(a, b, size)),
            sign(strcasecmp(a, b)), (int)strnlen(a, size));
        printf("%d %d %d %d %d %d %d ", place(strchr(a, *b), a), place(strrchr(a, *b), a), place(strstr(a, b + size), a),
            place(memchr(a, *b, size), a), place(strpbrk(a, b), a), (int)strspn(a, b), (int)strcspn(a, b));
        memset(out, '.', sizeof out);
        strncat(strcat(strcpy(out, a), b), a, size);
        memmove(out + below(4), out + 2, size);
        strncpy(out + 16, b, size);
        for (size_t index = 0; index < sizeof out; index++) printf("%02x", (unsigned char)out[index]);
        char *copy = round & 1 ? strdup(a) : strndup(a, size);
        for (char *token = strtok(copy, ",A"); token; token = strtok(NULL, ",")) printf(" %d", (int)strlen(token));
        free(copy);
        char items[12][3];
        size_t count = below(13);
        for (size_t index = 0; index < 3 * count; index++) items[index / 3][index % 3] = (char)('a' + below(3));
        qsort(items, count, 3, compare);
        printf(" %.*s %d\n", (int)(3 * count), (char *)items, !bsearch("abc", items, count, 3, compare));
    }
    int (*const tests[])(int) = {
        isalnum, isalpha, isblank, iscntrl, isdigit, isgraph, islower, isprint, ispunct, isspace, isupper, isxdigit,
    };
    for (int c = EOF; c < 256; c++) {
        unsigned classes = 0;
        for (int index = 0; index < 12; index++) classes = classes * 2 + !!tests[index](c);
        printf("%x,%d ", classes, toupper(c) - tolower(c));
    }
    srand(5);
    int first = rand(), second = rand();
    srand(5);
    printf("%d %d\n", first != second && first >= 0, rand() == first);
}
