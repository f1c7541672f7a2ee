// Exact conversion between doubles and decimal digits. It only doubles and halves, so it needs no multiplication or division.

// A double has at most 767 significant digits, and a number halfway between two has one more.
#define MOST_PAIRS 388

// The number is 0.PAIRS times 100 to the `point`. Each pair is below 100.
struct decimal {
    int count, point;
    // Whether digits that are not zero have been dropped.
    bool is_inexact;
    unsigned char pairs[MOST_PAIRS];
};

// Doubles the pairs as a fraction, and returns the carry.
static bool double_fraction(struct decimal *number) {
    bool carry = false;
    for (unsigned char *pair = number->pairs + number->count; pair-- != number->pairs;) {
        unsigned sum = *pair * 2u + carry;
        carry = sum >= 100;
        *pair = (unsigned char)(carry ? sum - 100 : sum);
    }
    return carry;
}

static void append_pair(struct decimal *number, unsigned char pair) {
    if (number->count < MOST_PAIRS) number->pairs[number->count++] = pair;
    else if (pair) number->is_inexact = true;
}

static void prepend_one(struct decimal *number) {
    unsigned char moved = 1;
    for (int index = 0; index < number->count; index++) {
        unsigned char next = number->pairs[index];
        number->pairs[index] = moved;
        moved = next;
    }
    append_pair(number, moved);
    number->point++;
}

static void double_decimal(struct decimal *number) {
    if (double_fraction(number)) prepend_one(number);
}

// The first pair must not be zero, and stays so.
static void halve_decimal(struct decimal *number) {
    unsigned char *from = number->pairs, *to = from, *end = from + number->count;
    bool is_odd = *from == 1;
    if (is_odd) from++, number->point--;
    while (from != end) {
        unsigned pair = *from++ + (is_odd ? 100u : 0u);
        is_odd = pair & 1;
        *to++ = (unsigned char)(pair >> 1);
    }
    number->count = (int)(to - number->pairs);
    if (is_odd) append_pair(number, 50);
}

// Sets it to the magnitude of a finite double.
static void set_decimal(struct decimal *number, double x) {
    number->count = number->point = 0;
    if (!magnitude_of(x)) return;
    int exponent;
    uint64_t bits = decompose(x, &exponent) << 12;
    prepend_one(number);
    for (exponent += 52; bits; bits <<= 1, exponent--) {
        double_decimal(number);
        if (bits & SIGN_BIT) number->pairs[number->count - 1]++;
    }
    for (; exponent > 0; exponent--) double_decimal(number);
    for (; exponent < 0; exponent++) halve_decimal(number);
}

// The digit that counts ten to the `place`.
static unsigned char digit_at(const struct decimal *number, int place) {
    int index = number->point - 1 - (place >> 1);
    if (index < 0 || index >= number->count) return 0;
    unsigned char tens = 0, ones = number->pairs[index];
    for (; ones >= 10; ones -= 10) tens++;
    return place & 1 ? tens : ones;
}

// The place of the first digit, which for zero is 0.
static int first_place(const struct decimal *number) {
    return number->count ? 2 * number->point - (number->pairs[0] < 10 ? 2 : 1) : 0;
}

// Rounds to a multiple of ten to the `place`, with ties to even. The digits below that place are then not to be read.
static void round_decimal(struct decimal *number, int place) {
    unsigned char next = digit_at(number, place - 1);
    bool is_up = next > 5 || (next == 5 && digit_at(number, place) & 1);
    for (int lower = 2 * (number->point - number->count); next == 5 && lower < place - 1; lower++) {
        if (digit_at(number, lower)) is_up = true;
    }
    if (!is_up) return;
    unsigned carry = place & 1 ? 10 : 1;
    for (int index = number->point - 1 - (place >> 1); index >= 0; index--, carry = 1) {
        if ((number->pairs[index] += carry) < 100) return;
        number->pairs[index] -= 100;
    }
    prepend_one(number);
}

// The nearest double or float, as `compose` gives it. The first pair must not be zero.
static uint64_t decimal_to_bits(struct decimal *number, bool is_single) {
    int exponent = 0;
    uint64_t mantissa = 0;
    for (; number->point > 0; exponent++) halve_decimal(number);
    for (; number->point < 0; exponent--) double_decimal(number);
    for (; !(mantissa & SIGN_BIT); exponent--) mantissa = mantissa << 1 | double_fraction(number);
    while (number->count && !number->pairs[number->count - 1]) number->count--;
    return compose(mantissa | (number->count || number->is_inexact), exponent, is_single);
}
