/* The same work as lists.ldr. Build with gcc -fwrapv. */
#include <stdio.h>
#include <stdlib.h>
struct Node { int key; struct Node *next; };
static struct Node *list;
static struct Node *node;
static int round;
static int k;
static int check;

static int gcd(int a, int b) {
    if (b == 0) {
        return a;
    }
    return gcd(b, a % b);
}

static struct Node *merge(struct Node *a, struct Node *b) {
    struct Node *head; struct Node *last; struct Node *next;
    head = 0;
    last = 0;
    while ((a != 0) || (b != 0)) {
        if ((b == 0) || ((a != 0) && (a->key <= b->key))) {
            next = a;
            a = a->next;
        } else {
            next = b;
            b = b->next;
        }
        if (last == 0) {
            head = next;
        } else {
            last->next = next;
        }
        last = next;
    }
    return head;
}

static struct Node *sort(struct Node **rest, int n) {
    struct Node *a; struct Node *b;
    if (n == 1) {
        a = *rest;
        (*rest) = a->next;
        a->next = 0;
        return a;
    }
    a = sort(&(*rest), n / 2);
    b = sort(&(*rest), n - (n / 2));
    return merge(a, b);
}

int main(void) {
    for (k = 1; k <= 5000; k += 1) {
        node = calloc(1, sizeof *node);
        node->next = list;
        list = node;
    }
    for (round = 1; round <= 200; round += 1) {
        node = list;
        k = round;
        while (node != 0) {
            k = (k * 69069) + 1;
            node->key = (k >> 12) + gcd(k & 1023, 360);
            node = node->next;
        }
        node = list;
        list = sort(&node, 5000);
        check = (check * 7) + list->next->key;
    }
    printf("%d", check);
    putchar('\n');
    return 0;
}
