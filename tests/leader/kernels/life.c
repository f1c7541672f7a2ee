/* The same work as life.ldr. Build with gcc -fwrapv. */
#include <stdio.h>
#include <stdlib.h>
static unsigned char now[128][128];
static unsigned char later[128][128];
static int step;
static int x;
static int y;
static int dx;
static int dy;
static int around;
static int alive;

int main(void) {
    for (y = 0; y <= 127; y += 1) {
        for (x = 0; x <= 127; x += 1) {
            now[y][x] = (((((x * x) * 7) + ((y * y) * y)) + (x * y)) % 11) < 4;
        }
    }
    for (step = 1; step <= 500; step += 1) {
        for (y = 0; y <= 127; y += 1) {
            for (x = 0; x <= 127; x += 1) {
                around = 0;
                for (dy = -1; dy <= 1; dy += 1) {
                    for (dx = -1; dx <= 1; dx += 1) {
                        around = around + (int)now[(y + dy) & 127][(x + dx) & 127];
                    }
                }
                later[y][x] = (around == 3) || ((around == 4) && now[y][x]);
            }
        }
        for (y = 0; y <= 127; y += 1) {
            for (x = 0; x <= 127; x += 1) {
                now[y][x] = later[y][x];
                if (now[y][x]) {
                    alive = alive + 1;
                }
            }
        }
    }
    printf("%d", alive);
    putchar('\n');
    return 0;
}
