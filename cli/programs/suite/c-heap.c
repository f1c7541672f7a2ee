#include <stdlib.h>
#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

struct node { struct node *sides[2]; int key; };

static void insert(struct node **place, int key) {
    while (*place) place = &(*place)->sides[key > (*place)->key];
    if (!(*place = calloc(1, sizeof **place))) exit(2);
    (*place)->key = key;
}

/* Gives the keys in order as the digits of a number, and frees the tree. */
static long drain(struct node *tree, long digits) {
    if (!tree) return digits;
    digits = drain(tree->sides[1], drain(tree->sides[0], digits) * 10 + tree->key);
    free(tree);
    return digits;
}

static long sorted(const char *keys) {
    struct node *tree = NULL;
    while (*keys) insert(&tree, *keys++ - '0');
    return drain(tree, 0);
}

int main(void) {
    SAY("%ld\n", sorted("31415")); //> 11345
    SAY("%ld\n", sorted("926535")); //> 235569
}
