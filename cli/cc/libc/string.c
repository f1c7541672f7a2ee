// string.h, a byte at a time.

void *memcpy(void *restrict to, const void *restrict from, size_t size) {
    const char *source = from;
    for (char *next = to; size; size--) *next++ = *source++;
    return to;
}

void *memmove(void *to, const void *from, size_t size) {
    const char *source = from;
    char *next = to;
    if ((uintptr_t)to - (uintptr_t)from >= size) {
        while (size--) *next++ = *source++;
    } else {
        while (size--) next[size] = source[size];
    }
    return to;
}

void *mempcpy(void *restrict to, const void *restrict from, size_t size) { return (char *)memcpy(to, from, size) + size; }

void *memccpy(void *restrict to, const void *restrict from, int last, size_t size) {
    const unsigned char *source = from;
    for (unsigned char *next = to; size; size--) {
        if ((*next++ = *source++) == (unsigned char)last) return next;
    }
    return NULL;
}

void *memset(void *to, int byte, size_t size) {
    for (unsigned char *next = to; size; size--) *next++ = (unsigned char)byte;
    return to;
}

void bzero(void *to, size_t size) { memset(to, 0, size); }

int memcmp(const void *left, const void *right, size_t size) {
    for (const unsigned char *a = left, *b = right; size; size--, a++, b++) {
        if (*a != *b) return *a - *b;
    }
    return 0;
}

int bcmp(const void *left, const void *right, size_t size) { return memcmp(left, right, size); }

void *memchr(const void *bytes, int byte, size_t size) {
    for (const unsigned char *next = bytes; size; size--, next++) {
        if (*next == (unsigned char)byte) return (void *)next;
    }
    return NULL;
}

void *memrchr(const void *bytes, int byte, size_t size) {
    for (const unsigned char *first = bytes; size--;) {
        if (first[size] == (unsigned char)byte) return (void *)(first + size);
    }
    return NULL;
}

size_t strlen(const char *text) {
    const char *end = text;
    while (*end) end++;
    return (size_t)(end - text);
}

size_t strnlen(const char *text, size_t most) {
    size_t length = 0;
    while (length < most && text[length]) length++;
    return length;
}

char *stpcpy(char *restrict to, const char *restrict from) {
    while ((*to = *from++)) to++;
    return to;
}

char *strcpy(char *restrict to, const char *restrict from) {
    for (char *next = to; (*next++ = *from++);) {}
    return to;
}

char *strncpy(char *restrict to, const char *restrict from, size_t size) {
    for (char *next = to; size; size--) {
        if ((*next++ = *from)) from++;
    }
    return to;
}

char *strcat(char *restrict to, const char *restrict from) {
    strcpy(to + strlen(to), from);
    return to;
}

char *strncat(char *restrict to, const char *restrict from, size_t most) {
    char *next = to + strlen(to);
    while (most-- && *from) *next++ = *from++;
    *next = 0;
    return to;
}

char *strndup(const char *text, size_t most) {
    size_t length = 0;
    while (length < most && text[length]) length++;
    char *copy = malloc(length + 1);
    if (!copy) return NULL;
    copy[length] = 0;
    return memcpy(copy, text, length);
}

char *strdup(const char *text) {
    size_t size = strlen(text) + 1;
    char *copy = malloc(size);
    return copy ? memcpy(copy, text, size) : NULL;
}

int strcmp(const char *a, const char *b) {
    while (*a && *a == *b) a++, b++;
    return (unsigned char)*a - (unsigned char)*b;
}

int strncmp(const char *a, const char *b, size_t most) {
    for (; most; most--, a++, b++) {
        if (!*a || *a != *b) return (unsigned char)*a - (unsigned char)*b;
    }
    return 0;
}

static int compare_without_case(const char *a, const char *b, size_t most) {
    for (; most; most--, a++, b++) {
        int difference = tolower((unsigned char)*a) - tolower((unsigned char)*b);
        if (difference || !*a) return difference;
    }
    return 0;
}

int strncasecmp(const char *a, const char *b, size_t most) { return compare_without_case(a, b, most); }
int strcasecmp(const char *a, const char *b) { return compare_without_case(a, b, SIZE_MAX); }
int strcoll(const char *a, const char *b) { return strcmp(a, b); }

size_t strxfrm(char *restrict to, const char *restrict from, size_t size) {
    size_t length = strlen(from);
    if (length < size) strcpy(to, from);
    return length;
}

char *strchr(const char *text, int c) {
    for (; *text != (char)c; text++) {
        if (!*text) return NULL;
    }
    return (char *)text;
}

char *strrchr(const char *text, int c) {
    const char *last = NULL;
    do {
        if (*text == (char)c) last = text;
    } while (*text++);
    return (char *)last;
}

char *strstr(const char *text, const char *part) {
    for (;; text++) {
        size_t same = 0;
        while (part[same] && text[same] == part[same]) same++;
        if (!part[same]) return (char *)text;
        if (!text[same]) return NULL;
    }
}

size_t strspn(const char *text, const char *set) {
    size_t length = 0;
    while (text[length] && strchr(set, text[length])) length++;
    return length;
}

size_t strcspn(const char *text, const char *set) {
    size_t length = 0;
    while (!strchr(set, text[length])) length++;
    return length;
}

char *strpbrk(const char *text, const char *set) {
    text += strcspn(text, set);
    return *text ? (char *)text : NULL;
}

static char *next_token(char *text, const char *separators, char **rest) {
    if (!text && !(text = *rest)) return NULL;
    text += strspn(text, separators);
    char *end = text + strcspn(text, separators);
    *rest = *end ? end + 1 : end;
    if (end == text) return NULL;
    *end = 0;
    return text;
}

char *strtok_r(char *restrict text, const char *restrict separators, char **restrict rest) {
    return next_token(text, separators, rest);
}

char *strtok(char *restrict text, const char *restrict separators) {
    static char *rest;
    return next_token(text, separators, &rest);
}

// It knows the errors that the library itself reports.
char *strerror(int error) {
    switch (error) {
    case 0: return "Success";
    case ENOMEM: return "Cannot allocate memory";
    case EINVAL: return "Invalid argument";
    case EDOM: return "Numerical argument out of domain";
    case ERANGE: return "Numerical result out of range";
    case EOVERFLOW: return "Value too large for defined data type";
    case EILSEQ: return "Invalid or incomplete multibyte or wide character";
    default: return "Unknown error";
    }
}
