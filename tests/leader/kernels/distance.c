/* The same work as distance.ldr. Build with gcc -fwrapv. */
#include <stdio.h>
#include <stdlib.h>
static unsigned char first[600];
static unsigned char second[600];
static int table[601][601];
static int seed;
static int round;
static int k;
static int total;

static int least(int a, int b) {
    if (a < b) {
        return a;
    }
    return b;
}

static int distance(int n, int m) {
    int i; int j; int cost;
    for (i = 0; i <= n; i += 1) {
        table[i][0] = i;
    }
    for (j = 0; j <= m; j += 1) {
        table[0][j] = j;
    }
    for (i = 1; i <= n; i += 1) {
        for (j = 1; j <= m; j += 1) {
            if (first[i - 1] == second[j - 1]) {
                cost = 0;
            } else {
                cost = 1;
            }
            table[i][j] = least(least(table[i - 1][j], table[i][j - 1]) + 1, table[i - 1][j - 1] + cost);
        }
    }
    return table[n][m];
}

int main(void) {
    for (round = 1; round <= 150; round += 1) {
        for (k = 1; k <= 600; k += 1) {
            seed = (seed * 1103515245) + 12345;
            first[k - 1] = (unsigned char)((seed >> 16) & 3);
            second[k - 1] = (unsigned char)((seed >> 24) & 3);
        }
        total = total + distance(600 - round, 600);
    }
    printf("%d", total);
    putchar('\n');
    return 0;
}
