#include <stdlib.h>
#include <string.h>
#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

static const char *volatile words = "pear fig apple";

static int compare(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

int main(void) {
    char text[32];
    size_t length = strlen(words);
    memset(text, '-', length + 5);
    memcpy(text + 2, words, length);
    text[length + 5] = 0;
    SAY("%s\n", text); //> --pear fig apple---
    memmove(text + 3, text + 2, length);
    SAY("%s\n", text); //> --ppear fig apple--
    SAY("%d %d\n", strcmp(words, "pear") > 0, memcmp(text + 3, words, length)); //> 1 0
    strcpy(text, words);
    qsort(text, length, 1, compare);
    SAY("[%s]\n", text); //> [  aaeefgilpppr]
}
