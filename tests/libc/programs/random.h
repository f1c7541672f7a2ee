// What the programs share. They print the same whatever the size of `int`.
#include <stdint.h>

#ifndef ROUNDS
#define ROUNDS 40
#endif

static uint32_t state = 2463534242u;

static uint32_t next(void) {
    state ^= state << 13;
    state ^= state >> 17;
    return state ^= state << 5;
}

static unsigned below(unsigned bound) { return (uint16_t)(next() >> 8) % bound; }

// Often it has long rows of zeros.
static uint64_t any_bits(void) {
    uint64_t bits = next();
    bits = (bits << 32 | next()) >> below(64);
    return below(2) ? bits : bits << below(64);
}

static double any_double(void) {
    union { uint64_t bits; double x; } number = {any_bits() & 0xfffffffffffff};
    unsigned kind = below(16), exponent = kind > 2 ? 1000 + below(80) : kind == 2 ? below(2047) : kind ? below(2) : 1022 + below(4);
    number.bits |= (uint64_t)(exponent | below(2) << 11) << 52;
    return number.x;
}

// Writes `%` with some flags, perhaps a width and perhaps a precision, and then the ending.
static char *any_format(const char *ending) {
    static char format[24];
    char *end = format;
    *end++ = '%';
    for (const char *flag = "-+ #0"; *flag; flag++) {
        if (!below(4)) *end++ = *flag;
    }
    if (below(2)) *end++ = (char)('1' + below(2)), *end++ = (char)('0' + below(10));
    if (below(3)) *end++ = '.';
    if (end[-1] == '.' && !below(4)) *end++ = (char)('1' + below(5));
    if (end > format + 1 && (end[-1] == '.' || end[-2] == '.') && below(8)) *end++ = (char)('0' + below(10));
    while ((*end++ = *ending++)) {}
    return format;
}
