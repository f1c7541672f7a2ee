// Random use of a small heap, whose size is HEAP. It checks itself.
#include "random.h"
#include <assert.h>
#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

static struct { unsigned char *bytes; size_t size; } blocks[16];

static size_t largest(void) {
    size_t size = HEAP;
    for (void *volatile block; size; size -= 8) {
        if ((block = malloc(size))) return free(block), size;
    }
    return 0;
}

int main(void) {
    void *volatile growing = NULL;
    for (size_t size = 100; size < HEAP - 100; size += 100) assert(growing = realloc(growing, size));
    free(growing);
    size_t whole = largest();
    assert(whole > HEAP - 100);
    unsigned long failures = 0;
    for (long round = 0; round < 10L * ROUNDS; round++) {
        unsigned index = below(16), kind = below(5);
        size_t size = 1 + below(below(2) ? 24 : HEAP / 3), old = blocks[index].size, align = _Alignof(max_align_t);
        unsigned char *bytes = blocks[index].bytes;
        for (size_t at = 0; at < old; at++) assert(bytes[at] == index + 1);
        if (kind > 1) free(bytes), blocks[index].bytes = NULL, blocks[index].size = old = 0;
        errno = 0;
        bytes = kind < 2 ? realloc(bytes, size) : kind == 2 ? calloc(1, size) : kind == 3 ? malloc(size)
            : aligned_alloc(align <<= below(4), size);
        if (!bytes) {
            assert(*(volatile int *)&errno == ENOMEM);
            failures++;
            continue;
        }
        volatile uintptr_t address = (uintptr_t)bytes;
        assert(address % align == 0);
        for (size_t at = 0; at < size; at++) {
            assert(at < old ? bytes[at] == index + 1 : kind != 2 || !bytes[at]);
            bytes[at] = (unsigned char)(index + 1);
        }
        blocks[index].bytes = bytes, blocks[index].size = size;
    }
    for (int index = 0; index < 16; index++) free(blocks[index].bytes);
    assert(failures && largest() == whole);
    assert(!(growing = malloc(SIZE_MAX)) && !(growing = calloc(SIZE_MAX / 2 + 2, 2)));
    puts("right");
}
