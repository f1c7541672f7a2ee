/* Digits of e by a spigot, and greatest common divisors: multiplication and division. */
#include "print.h"

#define TERMS 60
static uint8_t remainders[TERMS];

static uint16_t gcd(uint16_t a, uint16_t b) {
    uint16_t rest;
    while (b) {
        rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

int main(void) {
    uint8_t digit, i;
    uint16_t carry, n, sum = 0;
    for (i = 2; i < TERMS; i++) remainders[i] = 1;
    for (digit = 0; digit < 50; digit++) {
        carry = 0;
        for (i = TERMS - 1; i >= 2; i--) {
            carry += remainders[i] * 10;
            remainders[i] = carry % i;
            carry /= i;
        }
        putchar('0' + carry);
    }
    putchar('\n');
    for (n = 1; n < 150; n++) sum += gcd(n * n + 6, 27720) * n;
    print_hex(sum);
    return 0;
}
