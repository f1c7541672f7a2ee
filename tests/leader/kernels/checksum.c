/* The same work as checksum.ldr. Build with gcc -fwrapv. */
#include <stdio.h>
#include <stdlib.h>
static int table[256];
static unsigned char data[65536];
static int counts[256];
static int round;
static int k;
static int total;

static void prepare(void) {
    int n; int bit; int c;
    for (n = 0; n <= 255; n += 1) {
        c = n;
        for (bit = 1; bit <= 8; bit += 1) {
            if ((c & 1) != 0) {
                c = -306674912 ^ ((c >> 1) & 2147483647);
            } else {
                c = (c >> 1) & 2147483647;
            }
        }
        table[n] = c;
    }
}

static int crc(int n) {
    int i; int c;
    c = -1;
    for (i = 0; i <= (n - 1); i += 1) {
        c = table[(c ^ (int)data[i]) & 255] ^ ((c >> 8) & 16777215);
    }
    return ~c;
}

static int adler(int n) {
    int i; int a; int b;
    a = 1;
    b = 0;
    for (i = 0; i <= (n - 1); i += 1) {
        a = (a + (int)data[i]) % 65521;
        b = (b + a) % 65521;
        counts[(int)data[i]] = counts[(int)data[i]] + 1;
    }
    return (b << 16) | a;
}

int main(void) {
    prepare();
    for (k = 0; k <= 65535; k += 1) {
        data[k] = (unsigned char)((k * k) / 7);
    }
    for (round = 1; round <= 350; round += 1) {
        total = (total ^ crc(65536 - round)) + adler(65000 + round);
    }
    printf("%d", total + counts[7]);
    putchar('\n');
    return 0;
}
