/* The same work as heap.ldr. Build with gcc -fwrapv. */
#include <stdio.h>
#include <stdlib.h>
struct Item { int key; int value; };
static struct Item items[50000];
static int size;
static int seed;
static int round;
static int k;
static int check;

static void swap(struct Item *a, struct Item *b) {
    struct Item t;
    t = *a;
    (*a) = *b;
    (*b) = t;
}

static void push(int key, int value) {
    int at;
    size = size + 1;
    at = size;
    items[at - 1].key = key;
    items[at - 1].value = value;
    while ((at > 1) && (items[(at / 2) - 1].key > items[at - 1].key)) {
        swap(&items[at - 1], &items[(at / 2) - 1]);
        at = at / 2;
    }
}

static int pop(void) {
    int at; int child; int value;
    value = items[1 - 1].value;
    items[1 - 1] = items[size - 1];
    size = size - 1;
    at = 1;
    while ((at * 2) <= size) {
        child = at * 2;
        if ((child < size) && (items[(child + 1) - 1].key < items[child - 1].key)) {
            child = child + 1;
        }
        if (items[at - 1].key <= items[child - 1].key) {
            return value;
        }
        swap(&items[at - 1], &items[child - 1]);
        at = child;
    }
    return value;
}

int main(void) {
    for (round = 1; round <= 25; round += 1) {
        for (k = 1; k <= 50000; k += 1) {
            seed = (seed * 1664525) + 1013904223;
            push(seed >> 8, k);
        }
        while (size > 0) {
            check = (check * 31) + pop();
        }
    }
    printf("%d", check);
    putchar('\n');
    return 0;
}
