/* A binary search tree in a pool: records, pointers and a recursive walk. */
#include "print.h"

struct node {
    struct node *left, *right;
    uint16_t key;
    uint8_t count;
};

static struct node pool[256], *unused = pool, *root;

static void insert(uint16_t key) {
    struct node **link = &root, *node;
    while ((node = *link) != 0) {
        if (key == node->key) {
            node->count++;
            return;
        }
        link = key < node->key ? &node->left : &node->right;
    }
    *link = node = unused++;
    node->key = key;
    node->count = 1;
}

static uint16_t hash(const struct node *node, uint16_t sum) {
    if (!node) return sum;
    sum = hash(node->left, sum);
    return hash(node->right, (sum << 1 | sum >> 15) + node->key + node->count);
}

int main(void) {
    uint16_t i, x = 1;
    for (i = 0; i < 600; i++) {
        x = (x << 2) + x + 13;
        insert(x >> 4 & 0x3fc);
    }
    print_hex(root->count);
    print_hex(hash(root, 0));
    return 0;
}
