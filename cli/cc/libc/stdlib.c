// stdlib.h and inttypes.h, but for the heap and the end of the program.

int abs(int n) { return n < 0 ? -n : n; }
long labs(long n) { return n < 0 ? -n : n; }
long long llabs(long long n) { return n < 0 ? -n : n; }
intmax_t imaxabs(intmax_t n) { return n < 0 ? -n : n; }
div_t div(int a, int b) { return (div_t){a / b, a % b}; }
ldiv_t ldiv(long a, long b) { return (ldiv_t){a / b, a % b}; }
lldiv_t lldiv(long long a, long long b) { return (lldiv_t){a / b, a % b}; }
imaxdiv_t imaxdiv(intmax_t a, intmax_t b) { return (imaxdiv_t){a / b, a % b}; }
char *getenv(const char *name) { return NULL; }

// Skips white space and a sign.
static const char *skip_sign(const char *text, bool *is_negative) {
    while (*text == ' ' || (unsigned)*text - '\t' < 5) text++;
    *is_negative = *text == '-';
    return text + (*text == '-' || *text == '+');
}

// It is 36 for what is no digit in any base.
static unsigned digit_value(char c) {
    unsigned digit = (unsigned)c - '0', letter = ((unsigned)c | 32) - 'a';
    return digit < 10 ? digit : letter < 26 ? letter + 10 : 36;
}

static bool starts_hexadecimal(const char *text) { return text[0] == '0' && (text[1] | 32) == 'x'; }

// There is one for each width, so that `strtol` needs no `long long`.
#define READ_INTEGER(type) \
    bool is_negative, is_too_large = false; \
    const char *next = skip_sign(text, &is_negative); \
    if (base < 0 || base == 1 || base > 36) return errno = EINVAL, 0; \
    if ((!base || base == 16) && starts_hexadecimal(next) && digit_value(next[2]) < 16) base = 16, next += 2; \
    if (!base) base = *next == '0' ? 8 : 10; \
    type value = 0, most = is_signed ? ((type)-1 >> 1) + is_negative : (type)-1, most_before = most / (unsigned)base; \
    for (unsigned digit; (digit = digit_value(*next)) < (unsigned)base; text = ++next) { \
        is_too_large |= value > most_before || value * (unsigned)base > most - digit; \
        value = value * (unsigned)base + digit; \
    } \
    if (end) *end = (char *)text; \
    if (is_too_large) return errno = ERANGE, most; \
    return is_negative ? -value : value

static unsigned long read_long(const char *text, char **end, int base, bool is_signed) { READ_INTEGER(unsigned long); }

static unsigned long long read_long_long(const char *text, char **end, int base, bool is_signed) {
    READ_INTEGER(unsigned long long);
}

long strtol(const char *restrict text, char **restrict end, int base) { return (long)read_long(text, end, base, true); }
unsigned long strtoul(const char *restrict text, char **restrict end, int base) { return read_long(text, end, base, false); }

long long strtoll(const char *restrict text, char **restrict end, int base) {
    return (long long)read_long_long(text, end, base, true);
}

unsigned long long strtoull(const char *restrict text, char **restrict end, int base) {
    return read_long_long(text, end, base, false);
}

intmax_t strtoimax(const char *restrict text, char **restrict end, int base) { return strtoll(text, end, base); }
uintmax_t strtoumax(const char *restrict text, char **restrict end, int base) { return strtoull(text, end, base); }
long atol(const char *text) { return (long)read_long(text, NULL, 10, true); }
long long atoll(const char *text) { return (long long)read_long_long(text, NULL, 10, true); }

int atoi(const char *text) {
    bool is_negative;
    unsigned value = 0;
    for (text = skip_sign(text, &is_negative); (unsigned)*text - '0' < 10; text++) value = value * 10 + (unsigned)(*text - '0');
    return (int)(is_negative ? -value : value);
}

// Adds the exponent that follows its letter, if there is one. The sum is cut to a range that holds all doubles.
static int add_exponent(const char **text, char letter, long sum) {
    if ((**text | 32) == letter) {
        const char *next = *text + 1;
        bool is_negative = *next == '-';
        long value = 0;
        for (next += *next == '-' || *next == '+'; digit_value(*next) < 10; *text = ++next) {
            if (value < 100000000) value = value * 10 + (*next - '0');
        }
        sum += is_negative ? -value : value;
    }
    return sum > 1200 ? 1200 : sum < -1200 ? -1200 : (int)sum;
}

static bool starts_digits(const char *text, unsigned base) { return digit_value(text[*text == '.']) < base; }

static uint64_t read_hexadecimal_float(const char **text, bool is_single) {
    uint64_t mantissa = 0;
    long exponent = 0;
    for (bool is_fraction = false;; ++*text) {
        unsigned digit = digit_value(**text);
        if (**text == '.' && !is_fraction) is_fraction = true;
        else if (digit >= 16) break;
        else if (mantissa >> 60) mantissa |= digit != 0, exponent += is_fraction ? 0 : 4;
        else mantissa = mantissa << 4 | digit, exponent -= is_fraction ? 4 : 0;
    }
    return compose(mantissa, add_exponent(text, 'p', exponent), is_single);
}

static uint64_t read_decimal_float(const char **text, bool is_single) {
    const char *first = NULL;
    long places = 0;
    for (bool is_fraction = false;; ++*text) {
        if (**text == '.' && !is_fraction) {
            is_fraction = true;
            continue;
        }
        if (digit_value(**text) >= 10) break;
        if (!first && **text != '0') first = *text;
        places += first ? !is_fraction : -is_fraction;
    }
    const char *end = *text;
    int point = add_exponent(text, 'e', places);
    if (!first) return 0;
    if (point > 310 || point < -330) return compose(1, point > 0 ? 1200 : -1200, is_single);
    struct decimal number;
    number.count = 0, number.point = (point + 1) >> 1, number.is_inexact = false;
    unsigned char pair = 0;
    bool is_second = point & 1;
    for (; first != end; first++) {
        if (*first == '.') continue;
        if (is_second) append_pair(&number, (unsigned char)(pair + (*first - '0')));
        else pair = (unsigned char)(10 * (*first - '0'));
        is_second = !is_second;
    }
    if (is_second) append_pair(&number, pair);
    return decimal_to_bits(&number, is_single);
}

// Skips a word of lower-case letters, in either case.
static bool skip_word(const char **text, const char *word) {
    const char *next = *text;
    while (*word) {
        if ((*next++ | 32) != *word++) return false;
    }
    *text = next;
    return true;
}

static double read_float(const char *text, char **end, bool is_single) {
    bool is_negative;
    const char *next = skip_sign(text, &is_negative);
    uint64_t bits = 0;
    if (starts_hexadecimal(next) && starts_digits(next + 2, 16)) {
        next += 2;
        bits = read_hexadecimal_float(&next, is_single);
    } else if (starts_digits(next, 10)) {
        bits = read_decimal_float(&next, is_single);
    } else if (skip_word(&next, "inf")) {
        skip_word(&next, "inity");
        bits = INFINITE_BITS;
    } else if (skip_word(&next, "nan")) {
        const char *payload = next + 1;
        while (*next == '(' && (digit_value(*payload) < 36 || *payload == '_')) payload++;
        if (*next == '(' && *payload == ')') next = payload + 1;
        bits = INFINITE_BITS | HIDDEN_BIT >> 1;
    } else {
        next = text, is_negative = false;
    }
    if (end) *end = (char *)next;
    return double_of(is_negative ? bits | SIGN_BIT : bits);
}

double strtod(const char *restrict text, char **restrict end) { return read_float(text, end, false); }
float strtof(const char *restrict text, char **restrict end) { return (float)read_float(text, end, true); }
double atof(const char *text) { return read_float(text, NULL, false); }

static void swap_bytes(char *a, char *b, size_t size) {
    for (; size; size--) {
        char moved = *a;
        *a++ = *b;
        *b++ = moved;
    }
}

// It is heapsort, which needs neither memory nor recursion. Places are offsets in bytes.
void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    char *first = items;
    for (size_t start = count / 2 * size, end = count * size; end > size;) {
        if (start) start -= size;
        else swap_bytes(first, first + (end -= size), size);
        for (size_t parent = start, child; parent < end - parent - size; parent = child) {
            child = 2 * parent + size;
            if (child + size < end && compare(first + child, first + child + size) < 0) child += size;
            if (compare(first + parent, first + child) >= 0) break;
            swap_bytes(first + parent, first + child, size);
        }
    }
}

void *bsearch(const void *key, const void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    for (size_t low = 0; low < count;) {
        size_t middle = low + (count - low) / 2;
        const char *item = (const char *)items + middle * size;
        int order = compare(key, item);
        if (!order) return (void *)item;
        if (order < 0) count = middle;
        else low = middle + 1;
    }
    return NULL;
}

static uint32_t random_state = 1;

void srand(unsigned seed) { random_state = seed; }

// A linear congruential generator, whose poor low bits are mixed with its high ones.
int rand(void) {
    random_state = random_state * 1664525u + 1013904223u;
    return (int)((random_state ^ random_state >> 16) & RAND_MAX);
}
