/* The same work as springs.ldr. Build with gcc -fwrapv. */
#include <stdio.h>
#include <stdlib.h>
struct Body { double x; double y; double vx; double vy; };
static struct Body bodies[40];
static int k;
static double total;

static void pull(struct Body *a, struct Body *b, double dt) {
    double dx; double dy; double force;
    dx = (*b).x - (*a).x;
    dy = (*b).y - (*a).y;
    force = dt * (1.0 + (((dx * dx) + (dy * dy)) * 0.001));
    (*a).vx = (*a).vx + (dx * force);
    (*a).vy = (*a).vy + (dy * force);
    (*b).vx = (*b).vx - (dx * force);
    (*b).vy = (*b).vy - (dy * force);
}

static void advance(int n, double dt) {
    int i; int j;
    for (i = 1; i <= (n - 1); i += 1) {
        for (j = i + 1; j <= n; j += 1) {
            pull(&bodies[i - 1], &bodies[j - 1], dt);
        }
    }
    for (i = 1; i <= n; i += 1) {
        bodies[i - 1].x = bodies[i - 1].x + (bodies[i - 1].vx * dt);
        bodies[i - 1].y = bodies[i - 1].y + (bodies[i - 1].vy * dt);
    }
}

int main(void) {
    for (k = 1; k <= 40; k += 1) {
        bodies[k - 1].x = (double)(k % 7);
        bodies[k - 1].y = (double)((k * k) % 5);
    }
    for (k = 1; k <= 20000; k += 1) {
        advance(40, 0.0001);
    }
    for (k = 1; k <= 40; k += 1) {
        total = total + ((bodies[k - 1].x * bodies[k - 1].x) + (bodies[k - 1].y * bodies[k - 1].y));
    }
    printf("%d", (int)(total * 100.0));
    putchar('\n');
    return 0;
}
