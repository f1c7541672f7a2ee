#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

static volatile double two = 2;
static volatile float quarter = 0.25f;

int main(void) {
    double root = 1;
    for (int turn = 0; turn < 5; turn++) root = (root + two / root) / 2;
    SAY("%ld\n", (long)(root * 1e9)); //> 1414213562
    SAY("%d %.3f %d %.6f\n", 1, quarter * 3, 2, root); //> 1 0.750 2 1.414214
}
