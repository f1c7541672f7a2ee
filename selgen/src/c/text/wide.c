
/* A guard's value: 128 bits in two's complement, which none of its steps can overflow, or else unknown. */
typedef struct { uint64_t high, low; int known; } $_sg_wide;

$_sg_INLINE $_sg_wide $_sg_make(uint64_t high, uint64_t low, int known) {
    $_sg_wide x = { high, low, known };
    return x;
}
$_sg_INLINE $_sg_wide $_sg_widen(int64_t value) { return $_sg_make(value < 0 ? ~0ULL : 0, (uint64_t)value, 1); }
$_sg_INLINE int $_sg_negative($_sg_wide x) { return (int)(x.high >> 63); }
$_sg_INLINE int $_sg_at_most($_sg_wide x, $_sg_wide y) {
    return x.high == y.high ? x.low <= y.low : (x.high ^ (1ULL << 63)) < (y.high ^ (1ULL << 63));
}
$_sg_INLINE int $_sg_between($_sg_wide least, $_sg_wide x, $_sg_wide most) {
    return x.known && $_sg_at_most(least, x) && $_sg_at_most(x, most);
}
$_sg_INLINE $_sg_wide $_sg_and($_sg_wide x, $_sg_wide y) { return $_sg_make(x.high & y.high, x.low & y.low, x.known & y.known); }
$_sg_INLINE $_sg_wide $_sg_or($_sg_wide x, $_sg_wide y) { return $_sg_make(x.high | y.high, x.low | y.low, x.known & y.known); }
$_sg_INLINE $_sg_wide $_sg_xor($_sg_wide x, $_sg_wide y) { return $_sg_make(x.high ^ y.high, x.low ^ y.low, x.known & y.known); }
$_sg_INLINE $_sg_wide $_sg_complement($_sg_wide x) { return $_sg_make(~x.high, ~x.low, x.known); }
$_sg_INLINE $_sg_wide $_sg_add($_sg_wide x, $_sg_wide y) {
    return $_sg_make(x.high + y.high + (x.low + y.low < x.low), x.low + y.low, x.known & y.known);
}
$_sg_INLINE $_sg_wide $_sg_negate($_sg_wide x) { return $_sg_add($_sg_complement(x), $_sg_widen(1)); }
$_sg_INLINE $_sg_wide $_sg_subtract($_sg_wide x, $_sg_wide y) { return $_sg_add(x, $_sg_negate(y)); }
$_sg_INLINE $_sg_wide $_sg_abs($_sg_wide x) { return $_sg_negative(x) ? $_sg_negate(x) : x; }
$_sg_INLINE $_sg_wide $_sg_log2($_sg_wide x) {
    uint64_t bits = x.high ? x.high : x.low, place = x.high ? 64 : 0;
    while (bits >>= 1)
        place++;
    return $_sg_make(0, place, x.known && !$_sg_negative(x) && (x.high || x.low));
}
$_sg_INLINE $_sg_wide $_sg_multiply($_sg_wide x, $_sg_wide y) {
    uint64_t x0 = (uint32_t)x.low, x1 = x.low >> 32, y0 = (uint32_t)y.low, y1 = y.low >> 32;
    uint64_t middle = x1 * y0 + (x0 * y0 >> 32);
    uint64_t carry = x1 * y1 + (middle >> 32) + ((x0 * y1 + (uint32_t)middle) >> 32);
    return $_sg_make(x.high * y.low + x.low * y.high + carry, x.low * y.low, x.known & y.known);
}

/* Rounds toward zero. */
$_sg_INLINE $_sg_wide $_sg_divide($_sg_wide x, $_sg_wide y) {
    $_sg_wide top = $_sg_abs(x), bottom = $_sg_abs(y), rest = $_sg_widen(0);
    $_sg_wide quotient = $_sg_make(0, 0, x.known && y.known && (y.high || y.low));
    if (!quotient.known)
        return quotient;
    if (!top.high && !bottom.high)
        quotient.low = top.low / bottom.low;
    else for (int bit = 127; bit >= 0; bit--) {
        rest = $_sg_add(rest, rest);
        rest.low |= (bit < 64 ? top.low >> bit : top.high >> (bit - 64)) & 1;
        quotient = $_sg_add(quotient, quotient);
        if ($_sg_at_most(bottom, rest)) {
            rest = $_sg_subtract(rest, bottom);
            quotient.low |= 1;
        }
    }
    return $_sg_negative(x) != $_sg_negative(y) ? $_sg_negate(quotient) : quotient;
}
$_sg_INLINE $_sg_wide $_sg_remainder($_sg_wide x, $_sg_wide y) { return $_sg_subtract(x, $_sg_multiply($_sg_divide(x, y), y)); }

/* Two to the power of n, which must be from 0 to 64. */
$_sg_INLINE $_sg_wide $_sg_power($_sg_wide n) {
    return $_sg_make(n.low == 64, n.low < 64 ? 1ULL << n.low : 0, n.known && !n.high && n.low <= 64);
}
$_sg_INLINE $_sg_wide $_sg_shift_left($_sg_wide x, $_sg_wide n) { return $_sg_multiply(x, $_sg_power(n)); }
$_sg_INLINE $_sg_wide $_sg_shift_right($_sg_wide x, $_sg_wide n) {
    uint64_t sign = $_sg_negative(x) ? ~0ULL : 0;
    x.known &= $_sg_power(n).known;
    if (n.low == 0 || n.low >= 64)
        return n.low ? $_sg_make(sign, x.high, x.known) : x;
    return $_sg_make(x.high >> n.low | sign << (64 - n.low), x.low >> n.low | x.high << (64 - n.low), x.known);
}
$_sg_INLINE $_sg_wide $_sg_zero_extend($_sg_wide x, $_sg_wide n) { return $_sg_and(x, $_sg_add($_sg_power(n), $_sg_widen(-1))); }
$_sg_INLINE $_sg_wide $_sg_sign_extend($_sg_wide x, $_sg_wide n) {
    $_sg_wide half = $_sg_shift_right($_sg_power(n), $_sg_widen(1));
    return $_sg_subtract($_sg_xor($_sg_zero_extend(x, n), half), half);
}
