// The `printf` family. `libc.rs` says what the program can ask of it, and clang drops the rest:
//   MAY_USE(c)         whether a conversion may hold this character, where '1' stands for all digits but 0
//   PASSES_DOUBLE      whether any call has a double among its unnamed arguments
//   PASSES_LONG_LONG   the same for an integer of 64 bits

#define MAY_PAD (MAY_USE('1') || MAY_USE('*'))
#define MAY_USE_EITHER(lower) (MAY_USE(lower) || MAY_USE((lower) - 32))
#define IS(conversion, c) (MAY_USE(c) && (conversion) == (c))
#define IS_EITHER(conversion, lower) (MAY_USE_EITHER(lower) && ((conversion) | 32) == (lower))
#define HAS_FLAG(out, flag, c) (MAY_USE(c) && (out)->flag)
#define PRECISION(out) (MAY_USE('.') ? (out)->precision : -1)

#if PASSES_LONG_LONG && (MAY_USE('l') || MAY_USE('j') || MAY_USE('L') || MAY_USE('q'))
typedef unsigned long long widest;
#elif MAY_USE('l') || __SIZEOF_POINTER__ > __SIZEOF_INT__
typedef unsigned long widest;
#else
typedef unsigned widest;
#endif

// Where the text goes, and the conversion that is being made.
struct output {
    // Null if it goes to memory, where `room` bytes are left before the final zero.
    const FILE *stream;
    char *next;
    size_t room;
    // It stops at one more than INT_MAX.
    unsigned count;
    int width;
    // Negative if there is none.
    int precision;
    bool is_left, has_zeros, is_alternate;
    // What stands before a number that is not negative, if anything.
    char sign;
};

static void emit(struct output *out, char c) {
    if (out->count <= INT_MAX) out->count++;
    if (out->stream) put_byte(out->stream, (unsigned char)c);
    else if (out->room) out->room--, *out->next++ = c;
}

static void repeat(struct output *out, char c, int count) {
    for (; count > 0; count--) emit(out, c);
}

// Starts a field with its padding, its sign and the letter of its radix. So many more characters will follow.
static void open_field(struct output *out, char sign, char radix, unsigned length) {
    if (MAY_PAD) {
        length += (sign != 0) + (radix ? 2 : 0);
        out->width = (unsigned)out->width > length ? out->width - (int)length : 0;
        if (!out->is_left && !HAS_FLAG(out, has_zeros, '0')) repeat(out, ' ', out->width);
    }
    if (sign) emit(out, sign);
    if (radix) emit(out, '0'), emit(out, radix);
    if (MAY_PAD && !out->is_left && HAS_FLAG(out, has_zeros, '0')) repeat(out, '0', out->width);
}

static void print_text(struct output *out, char sign, const char *text, size_t length) {
    out->has_zeros = false;
    open_field(out, sign, 0, length > INT_MAX ? INT_MAX : (unsigned)length);
    while (length--) emit(out, *text++);
}

static void print_string(struct output *out, const char *text) {
    size_t most = PRECISION(out) < 0 ? SIZE_MAX : (size_t)out->precision, length = 0;
    if (!text) text = most < 6 ? "" : "(null)";
    while (length < most && text[length]) length++;
    print_text(out, 0, text, length);
}

// The "C" locale has only ASCII.
static bool print_wide_string(struct output *out, const wchar_t *text) {
    int length = 0;
    for (; length != PRECISION(out) && text[length]; length++) {
        if (text[length] & ~127) return false;
    }
    out->has_zeros = false;
    open_field(out, 0, 0, (unsigned)length);
    while (length--) emit(out, (char)*text++);
    return true;
}

// Writes the digits of a number, last first, and returns how many there are. Zero has none. It doubles the digits for each
// bit, since a small machine does that faster than it divides.
static int find_digits(unsigned char *digits, widest value, unsigned base) {
    int count = 0;
    for (int bit = 0; bit < (int)sizeof value * CHAR_BIT; bit++, value <<= 1) {
        bool carry = value > (widest)-1 >> 1;
        for (int index = 0; index < count; index++) {
            unsigned digit = digits[index] * 2u + carry;
            carry = digit >= base;
            digits[index] = (unsigned char)(carry ? digit - base : digit);
        }
        if (carry) digits[count++] = 1;
    }
    return count;
}

// A letter has the case of the conversion.
static char digit_character(unsigned digit, char conversion) {
    return (char)(digit < 10 ? '0' + digit : 'A' - 10 + digit + (conversion & 32));
}

static void print_integer(struct output *out, widest value, char sign, char conversion) {
    unsigned char digits[sizeof value * (MAY_USE_EITHER('b') ? CHAR_BIT : 3)];
    bool is_hexadecimal = (MAY_USE_EITHER('x') || MAY_USE('p')) && (conversion | 32) == 'x';
    unsigned base = is_hexadecimal ? 16 : IS(conversion, 'o') ? 8 : IS_EITHER(conversion, 'b') ? 2 : 10;
    int count = find_digits(digits, value, base);
    int zeros = PRECISION(out) < 0 ? !count : out->precision > count ? out->precision - count : 0;
    char radix = 0;
    if ((MAY_USE('#') || MAY_USE('p')) && out->is_alternate) {
        if (base == 8) zeros += !zeros;
        else if (base != 10 && count) radix = conversion;
    }
    if (PRECISION(out) >= 0) out->has_zeros = false;
    open_field(out, sign, radix, (unsigned)(zeros + count));
    repeat(out, '0', zeros);
    while (count--) emit(out, is_hexadecimal ? digit_character(digits[count], conversion) : (char)('0' + digits[count]));
}

// Writes the letter, the sign and at least so many digits of an exponent, last first, and returns their number.
static int spell_exponent(unsigned char *text, char letter, int exponent, int least) {
    int count = find_digits(text, (unsigned)(exponent < 0 ? -exponent : exponent), 10);
    for (int index = 0; index < count; index++) text[index] += '0';
    while (count < least) text[count++] = '0';
    text[count++] = exponent < 0 ? '-' : '+';
    text[count++] = (unsigned char)letter;
    return count;
}

static void print_hexadecimal_float(struct output *out, double x, char sign, char conversion) {
    uint64_t bits = magnitude_of(x);
    int exponent = bits >= HIDDEN_BIT ? (int)(bits >> 52) - 1023 : bits ? -1022 : 0, precision = PRECISION(out);
    bits = (bits & (HIDDEN_BIT - 1)) | (bits >= HIDDEN_BIT ? HIDDEN_BIT : 0);
    if (precision < 0) {
        precision = 0;
        for (uint64_t rest = bits << 12; rest; rest <<= 4) precision++;
    } else if (precision < 13) {
        uint64_t unit = HIDDEN_BIT >> 4 * precision;
        bits += (unit >> 1) - !(bits & unit);
    }
    unsigned char suffix[6];
    int suffix_length = spell_exponent(suffix, conversion + 'p' - 'a', exponent, 1);
    bool has_point = precision || HAS_FLAG(out, is_alternate, '#');
    open_field(out, sign, conversion + 'x' - 'a', 1u + has_point + precision + suffix_length);
    emit(out, (char)('0' + (bits >> 52)));
    if (has_point) emit(out, '.');
    for (bits <<= 12; precision--; bits <<= 4) emit(out, digit_character((unsigned)(bits >> 60), conversion));
    while (suffix_length--) emit(out, (char)suffix[suffix_length]);
}

// Beyond this many, all digits are zeros.
#define MOST_DIGITS 1100

static void print_decimal_float(struct output *out, double x, char sign, char conversion) {
    struct decimal number;
    set_decimal(&number, x);
    bool is_general = IS_EITHER(conversion, 'g'), has_exponent = is_general || IS_EITHER(conversion, 'e');
    int precision = PRECISION(out) < 0 ? 6 : out->precision;
    if (is_general && precision) precision--;
    int zeros = precision > MOST_DIGITS ? precision - MOST_DIGITS : 0;
    precision -= zeros;
    round_decimal(&number, (has_exponent ? first_place(&number) : 0) - precision);
    // The places of the first digit, of the one before the point, and of the last.
    int first = first_place(&number), point = has_exponent ? first : 0, last = point - precision;
    if (is_general) {
        if (first >= -4 && first <= precision) has_exponent = false, point = 0;
        if (!HAS_FLAG(out, is_alternate, '#')) {
            for (zeros = 0; last < point && !digit_at(&number, last);) last++;
        }
    }
    if (first < point) first = point;
    unsigned char suffix[6];
    int suffix_length = has_exponent ? spell_exponent(suffix, 'E' + (conversion & 32), point, 2) : 0;
    bool has_point = last < point || HAS_FLAG(out, is_alternate, '#');
    open_field(out, sign, 0, 1u + (first - last) + has_point + zeros + suffix_length);
    for (int place = first; place >= last; place--) {
        emit(out, (char)('0' + digit_at(&number, place)));
        if (place == point && has_point) emit(out, '.');
    }
    repeat(out, '0', zeros);
    while (suffix_length--) emit(out, (char)suffix[suffix_length]);
}

static void print_float(struct output *out, double x, char conversion) {
    char sign = bits_of(x) & SIGN_BIT ? '-' : out->sign;
    if (magnitude_of(x) >= INFINITE_BITS) {
        print_text(out, sign, &"INFinfNANnan"[(is_nan(x) ? 6 : 0) + (conversion & 32 ? 3 : 0)], 3);
    } else if (IS_EITHER(conversion, 'a')) {
        print_hexadecimal_float(out, x, sign, conversion);
    } else if (MAY_USE_EITHER('e') || MAY_USE_EITHER('f') || MAY_USE_EITHER('g')) {
        print_decimal_float(out, x, sign, conversion);
    }
}

// Reads a width or a precision. One that is too large counts as INT_MAX.
static const char *read_count(const char *format, int *count) {
    unsigned sum = 0;
    for (; (MAY_USE('0') || MAY_USE('1')) && (unsigned)*format - '0' < 10; format++) {
        sum = sum > INT_MAX / 10 ? INT_MAX : sum * 10 + (unsigned)(*format - '0');
    }
    *count = sum > INT_MAX ? INT_MAX : (int)sum;
    return format;
}

// Reads the flags, the width and the precision.
static const char *read_options(struct output *out, const char *format, va_list *arguments) {
    out->is_left = out->has_zeros = out->is_alternate = false;
    for (out->sign = 0;; format++) {
        if (IS(*format, '-')) out->is_left = true;
        else if (IS(*format, '0')) out->has_zeros = true;
        else if (IS(*format, '#')) out->is_alternate = true;
        else if (IS(*format, '+')) out->sign = '+';
        else if (IS(*format, ' ')) out->sign = out->sign ? out->sign : ' ';
        else if (!IS(*format, '\'')) break;
    }
    if (IS(*format, '*')) {
        int width = va_arg(*arguments, int);
        if (width < 0) out->is_left = true;
        out->width = width == INT_MIN ? INT_MAX : width < 0 ? -width : width;
        format++;
    } else if (MAY_PAD) {
        format = read_count(format, &out->width);
    }
    out->precision = -1;
    if (!IS(*format, '.')) return format;
    if (!IS(format[1], '*')) return read_count(format + 1, &out->precision);
    out->precision = va_arg(*arguments, int);
    return format + 2;
}

// Reads the length, and gives the size of the integer that it stands for.
static const char *read_length(const char *format, unsigned char *size) {
    char c = *format++;
    if (IS(c, 'h')) *size = *format == 'h' ? (format++, 1) : sizeof(short);
    else if (IS(c, 'l')) *size = *format == 'l' ? (format++, sizeof(long long)) : sizeof(long);
    else if (IS(c, 'j') || IS(c, 'L') || IS(c, 'q')) *size = sizeof(long long);
    else if (IS(c, 'z') || IS(c, 't')) *size = sizeof(size_t);
    else format--, *size = sizeof(int);
    return format;
}

static widest take_integer(va_list *arguments, unsigned char size, bool is_signed) {
    if (sizeof(widest) > sizeof(long) && size > sizeof(long)) return (widest)va_arg(*arguments, unsigned long long);
    if (sizeof(widest) > sizeof(int) && size > sizeof(int)) {
        long value = va_arg(*arguments, long);
        return is_signed ? (widest)value : (widest)(unsigned long)value;
    }
    int value = va_arg(*arguments, int);
    if (MAY_USE('h') && size == 1) return is_signed ? (widest)(signed char)value : (unsigned char)value;
    if (MAY_USE('h') && size == sizeof(short)) return is_signed ? (widest)(short)value : (unsigned short)value;
    return is_signed ? (widest)value : (unsigned)value;
}

static void store_count(void *to, unsigned char size, int count) {
    if (size == 1) *(signed char *)to = (signed char)count;
    else if (size == sizeof(int)) *(int *)to = count;
    else if (size == sizeof(short)) *(short *)to = (short)count;
    else if (size == sizeof(long)) *(long *)to = count;
    else *(long long *)to = count;
}

// Makes one conversion. It fails at a wide character that has no encoding.
static bool convert(struct output *out, char conversion, unsigned char size, bool is_wide, va_list *arguments) {
    bool is_signed = IS(conversion, 'd') || IS(conversion, 'i');
    if (is_signed || IS(conversion, 'u') || IS(conversion, 'o') || IS_EITHER(conversion, 'x') || IS_EITHER(conversion, 'b')) {
        widest value = take_integer(arguments, size, is_signed);
        char sign = is_signed && (MAY_USE('+') || MAY_USE(' ')) ? out->sign : 0;
        if (is_signed && value > (widest)-1 >> 1) sign = '-', value = -value;
        print_integer(out, value, sign, conversion);
    } else if (IS(conversion, 's')) {
        const void *text = va_arg(*arguments, const void *);
        if (is_wide && text) return print_wide_string(out, text);
        print_string(out, text);
    } else if (IS(conversion, 'c')) {
        __WINT_TYPE__ wide = is_wide ? va_arg(*arguments, __WINT_TYPE__) : (__WINT_TYPE__)va_arg(*arguments, int);
        char c = (char)wide;
        if (is_wide && wide & ~127) return false;
        print_text(out, 0, &c, 1);
    } else if (IS(conversion, 'p')) {
        void *pointer = va_arg(*arguments, void *);
        out->is_alternate = true;
        if (pointer) print_integer(out, (uintptr_t)pointer, out->sign, 'x');
        else print_text(out, 0, "(nil)", 5);
    } else if (PASSES_DOUBLE && (IS_EITHER(conversion, 'a') || IS_EITHER(conversion, 'e') || IS_EITHER(conversion, 'f')
            || IS_EITHER(conversion, 'g'))) {
        // A `long double` is a double, or else the call has been refused.
        print_float(out, va_arg(*arguments, double), conversion);
    } else {
        out->width = 0;
        if (IS(conversion, 'n')) store_count(va_arg(*arguments, void *), size, (int)out->count);
        else if (conversion == '%') emit(out, '%');
        else emit(out, '%'), emit(out, conversion);
    }
    return true;
}

static int print(const FILE *stream, char *buffer, size_t size, const char *format, va_list list) {
    struct output out;
    out.stream = stream, out.next = buffer, out.room = size ? size - 1 : 0, out.count = 0;
    va_list arguments;
    va_copy(arguments, list);
    bool is_right = true;
    for (; is_right && *format; format++) {
        if (*format != '%') {
            emit(&out, *format);
            continue;
        }
        unsigned char integer_size;
        format = read_length(read_options(&out, format + 1, &arguments), &integer_size);
        if (!*format) {
            is_right = false;
            break;
        }
        is_right = convert(&out, *format, integer_size, IS(format[-1], 'l'), &arguments);
        if (!is_right) errno = EILSEQ;
        else if (MAY_PAD && out.is_left) repeat(&out, ' ', out.width);
    }
    va_end(arguments);
    if (size) *out.next = 0;
    if (out.count > INT_MAX) errno = EOVERFLOW;
    return is_right && out.count <= INT_MAX ? (int)out.count : -1;
}

int vprintf(const char *restrict format, va_list list) { return print(&streams[0], NULL, 0, format, list); }
int vfprintf(FILE *restrict stream, const char *restrict format, va_list list) { return print(stream, NULL, 0, format, list); }
int vsprintf(char *restrict to, const char *restrict format, va_list list) { return print(NULL, to, SIZE_MAX, format, list); }

int vsnprintf(char *restrict to, size_t size, const char *restrict format, va_list list) {
    return print(NULL, to, size, format, list);
}

#define PRINT(stream, buffer, size) \
    va_list list; \
    va_start(list, format); \
    int count = print(stream, buffer, size, format, list); \
    va_end(list); \
    return count

int printf(const char *restrict format, ...) { PRINT(&streams[0], NULL, 0); }
int fprintf(FILE *restrict stream, const char *restrict format, ...) { PRINT(stream, NULL, 0); }
int sprintf(char *restrict to, const char *restrict format, ...) { PRINT(NULL, to, SIZE_MAX); }
int snprintf(char *restrict to, size_t size, const char *restrict format, ...) { PRINT(NULL, to, size); }
