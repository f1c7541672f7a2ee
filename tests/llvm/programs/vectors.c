/* GNU C's vectors. */
#include <stdio.h>

typedef int ints __attribute__((vector_size(16)));
typedef float floats __attribute__((vector_size(16)));
typedef unsigned char bytes __attribute__((vector_size(16)));
typedef short shorts __attribute__((vector_size(8)));

ints table[] = {{1, -2, 3, 0x01020304}, {7, 7, 7, 7}};

__attribute__((noinline)) ints blend(ints a, ints b) {
    ints less = a < b;
    return (a & less | b / 2 & ~less) << 1;
}

__attribute__((noinline)) shorts twice(shorts a) { return a + a; }

static void show(ints a) { printf("%d %d %d %d\n", a[0], a[1], a[2], a[3]); }

int main(void) {
    volatile int index = 2;
    ints a = table[0], b = table[index - 1];
    show(blend(a, b));
    show(__builtin_shufflevector(a, b, 3, 4, 1, 0));
    show(__builtin_convertvector(__builtin_convertvector(a, floats) * 1.5f, ints));
    bytes each = (bytes)a + 255;
    each[index] = 9;
    show((ints)each);
    shorts narrow = twice((shorts){1, index, -3, 4});
    printf("%d %d %llx\n", a[index], narrow[2], (long long)narrow);
}
