#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

enum { PUSH, ADD, COPY, SWAP, OVER, LOOP, STOP };

static volatile int size = 6;
static signed char columns[8];

static int queens(int row, int n) {
    if (row == n) return 1;
    int count = 0;
    for (int column = 0; column < n; column++) {
        int above = 0;
        for (; above < row; above++) {
            int apart = columns[above] - column;
            if (apart == 0 || apart == row - above || apart == above - row) break;
        }
        columns[row] = column;
        if (above == row) count += queens(row + 1, n);
    }
    return count;
}

static long interpret(const unsigned char *code, int turns) {
    long stack[8], *top = stack, held;
    for (const unsigned char *next = code;;) {
        switch (*next++) {
        case PUSH: *++top = *next++; break;
        case ADD: top--, top[0] += top[1]; break;
        case COPY: top[1] = top[0], top++; break;
        case SWAP: held = top[0], top[0] = top[-1], top[-1] = held; break;
        case OVER: top[1] = top[-1], top++; break;
        case LOOP: next = --turns ? code + *next : next + 1; break;
        default: return *top;
        }
    }
}

int main(void) {
    static const unsigned char fibonacci[] = {PUSH, 0, PUSH, 1, SWAP, OVER, ADD, LOOP, 4, COPY, STOP};
    SAY("%d\n", queens(0, size)); //> 4
    SAY("%ld\n", interpret(fibonacci, size + 33)); //> 102334155
}
