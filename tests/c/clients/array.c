/* Labels arrays of indices with the matcher in matcher.c, and prints each node's rule. */
#include <stdint.h>
#include <stdio.h>

enum { K = 1, U, P };
static const struct { int op, left, right, value; } nodes[] = {
    {0, 0, 0, 0},
    {K, 0, 0, 5}, {K, -7, 999, 6}, {U, 2, 3, 0}, {P, 1, 3, 0},
    {K, 0, 0, 5}, {K, 0, 0, 6}, {U, 6, 0, 0}, {P, 5, 7, 0},
    /* A missing child, a later one, an unknown operator, a parent of that, and a child before the array. */
    {K, 0, 0, 0}, {P, 9, 0, 0}, {U, 15, 0, 0}, {9, 0, 0, 0}, {U, 12, 0, 0}, {U, 1, 0, 0}, {U, 9, 0, 0},
};
static intptr_t states[16];

#define NODEPTR_TYPE int
#define OP_LABEL(p) (nodes[p].op)
#define LEFT_CHILD(p) (nodes[p].left)
#define RIGHT_CHILD(p) (nodes[p].right)
#define STATE_LABEL(p) (states[p])
#define PAYLOAD(p) (nodes[p].value)
#define PANIC printf
#define burm_assert(holds, report) if (!(holds)) report
#define burm_ARRAYS
#include "matcher.c"

static void show(int first, int count) {
    for (int node = first; node < first + count; node++)
        states[node] = 12345;
    burm_label_array(first, (size_t)count);
    for (int node = first; node < first + count; node++) {
        printf(node + 1 < first + count ? "%d " : "%d\n", burm_rule(states[node], 1));
        burm_free_state(states[node]);
    }
}

int main(void) {
    show(1, 0);
    show(1, 4);
    show(5, 4);
    show(9, 7);
    return 0;
}
