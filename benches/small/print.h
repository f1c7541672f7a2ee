/* All the output of the small programs, so that no compiler's printf is measured. */
#include <stdint.h>
#include <stdio.h>

static void print_hex(uint16_t n) {
    uint8_t i;
    for (i = 0; i < 4; i++) {
        putchar("0123456789abcdef"[n >> 12]);
        n <<= 4;
    }
    putchar('\n');
}
