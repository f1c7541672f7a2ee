/* The sieve of Eratosthenes: a large array of bytes, and 16-bit indexes. */
#include "print.h"

#define LIMIT 8000
static uint8_t is_composite[LIMIT];

int main(void) {
    uint16_t n, multiple, count = 0, last = 0;
    for (n = 2; n < LIMIT; n++) {
        if (is_composite[n]) continue;
        count++;
        last = n;
        for (multiple = n + n; multiple < LIMIT; multiple += n) is_composite[multiple] = 1;
    }
    print_hex(count);
    print_hex(last);
    return 0;
}
