/* Counts words, searches and packs runs in a string: pointers to bytes. */
#include "print.h"

static char text[] = "The miller had a mill, and the mill had a wheel;   the wheel went round and round, "
                     "and the stones went rrrrround with it, till all the corn was ground.";
static char packed[2 * sizeof text];

static uint16_t words(const char *s) {
    uint16_t count = 0;
    uint8_t inside = 0, letter;
    for (; *s; s++) {
        letter = (uint8_t)((*s | 32) - 'a') < 26;
        if (letter && !inside) count++;
        inside = letter;
    }
    return count;
}

static uint16_t occurrences(const char *s, const char *word) {
    uint16_t count = 0;
    const char *a, *b;
    for (; *s; s++) {
        for (a = s, b = word; *b && *a == *b; a++) b++;
        if (!*b) count++;
    }
    return count;
}

static uint16_t pack(char *to, const char *from) {
    char *start = to;
    uint8_t run;
    while (*from) {
        for (run = 1; from[run] == *from; run++) {}
        if (run > 2) {
            *to++ = '#';
            *to++ = '0' + run;
        } else {
            run = 1;
        }
        *to++ = *from;
        from += run;
    }
    *to = 0;
    return to - start;
}

int main(void) {
    uint8_t i;
    uint16_t sum = 0;
    const char *s;
    for (i = 0; i < 20; i++) {
        sum += words(text + i) + occurrences(text + i, "round") + occurrences(text, text + 140 + (i & 7));
        sum += pack(packed, text + i);
    }
    for (s = packed; *s; s++) putchar(*s);
    putchar('\n');
    print_hex(sum);
    return 0;
}
