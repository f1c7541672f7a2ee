/* Insertion sort and binary search on signed 16-bit numbers. */
#include "print.h"

#define COUNT 200
static int16_t numbers[COUNT];
static uint16_t seed = 1;

static int16_t next(void) {
    seed ^= seed << 7;
    seed ^= seed >> 9;
    seed ^= seed << 8;
    return seed;
}

static void sort(int16_t *a, int n) {
    int i, j;
    int16_t key;
    for (i = 1; i < n; i++) {
        key = a[i];
        for (j = i; j > 0 && a[j - 1] > key; j--) a[j] = a[j - 1];
        a[j] = key;
    }
}

static int find(const int16_t *a, int n, int16_t key) {
    int low = 0, middle;
    while (low < n) {
        middle = (low + n) >> 1;
        if (a[middle] < key) low = middle + 1;
        else n = middle;
    }
    return low;
}

int main(void) {
    int i;
    uint16_t sum = 0;
    for (i = 0; i < COUNT; i++) numbers[i] = next();
    sort(numbers, COUNT);
    for (i = 0; i < COUNT; i++) sum += find(numbers, COUNT, next());
    print_hex(numbers[0]);
    print_hex(numbers[COUNT - 1]);
    print_hex(sum);
    return 0;
}
