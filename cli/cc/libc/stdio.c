// Output to the two streams. Nothing is buffered, and nothing fails.

struct __libc_file {
    char unused;
};

static const struct __libc_file streams[2];
#undef stdout
#undef stderr
FILE *const stdout = (FILE *)&streams[0];
FILE *const stderr = (FILE *)&streams[1];

static void put_byte(const FILE *stream, unsigned char byte) {
    if (stream == &streams[1]) __machine_put_error(byte);
    else __machine_put(byte);
}

static void put_text(const FILE *stream, const char *text) {
    while (*text) put_byte(stream, (unsigned char)*text++);
}

int fputc(int c, FILE *stream) { return put_byte(stream, (unsigned char)c), (unsigned char)c; }
int putc(int c, FILE *stream) { return put_byte(stream, (unsigned char)c), (unsigned char)c; }
int putchar(int c) { return __machine_put((unsigned char)c), (unsigned char)c; }
int fputs(const char *restrict text, FILE *restrict stream) { return put_text(stream, text), 1; }

int puts(const char *text) {
    unsigned count = 1;
    for (; *text; count++) __machine_put((unsigned char)*text++);
    __machine_put('\n');
    return (int)(count & INT_MAX);
}

size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict stream) {
    const unsigned char *next = items;
    if (!size) return 0;
    for (size_t item = 0; item < count; item++) {
        for (size_t left = size; left; left--) put_byte(stream, *next++);
    }
    return count;
}

void perror(const char *subject) {
    if (subject && *subject) put_text(&streams[1], subject), put_text(&streams[1], ": ");
    put_text(&streams[1], strerror(errno));
    put_byte(&streams[1], '\n');
}

int fflush(FILE *stream) { return 0; }
int ferror(FILE *stream) { return 0; }
void clearerr(FILE *stream) {}
void setbuf(FILE *restrict stream, char *restrict buffer) {}
int setvbuf(FILE *restrict stream, char *restrict buffer, int mode, size_t size) { return 0; }
