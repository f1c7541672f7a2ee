/* Arithmetic, loads and stores, for gcc to expand into RTL. */

long total;
int table[10];

long dot(long *a, long *b, long i) { return a[i] * b[i + 1] + 5; }

void bits(int *p, int x, int y) {
    p[2] = (x - y) << 3 | (x & 255);
    p[0] = -x ^ ~y;
}

void widths(int i, signed char *c, unsigned short *u) {
    total += table[i] + *c + *u;
    table[3] = i / *c;
    table[4] = (unsigned)i >> 2;
    *c = i >> 4;
}

long local(long i) {
    volatile long cells[4] = {1, 2, 3, 4};
    return cells[i];
}
