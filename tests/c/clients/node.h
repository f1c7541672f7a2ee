/* A client's trees, fit for all three interfaces, in C89. Everything comes from one arena, which `finish` frees. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ABSENT, INTEGER, SYMBOL };
typedef struct node {
    int op, id, kind;
    long value, size;
    struct node *kids[3];
    struct symbol *syms[1];
    struct { void *state; } x;
} *NODEPTR_TYPE;
struct symbol { struct { struct { NODEPTR_TYPE cse; } t; } u; };

#ifndef OP_LABEL
#define OP_LABEL(p) ((p)->op)
#endif
#define LEFT_CHILD(p) ((p)->kids[0])
#define RIGHT_CHILD(p) ((p)->kids[1])
#define NTH_CHILD(p, position) ((p)->kids[position])
#define STATE_TYPE void *
#define STATE_LABEL(p) ((p)->x.state)
#define IS_INTEGER(p) ((p)->kind == INTEGER)
#define IS_SYMBOL(p) ((p)->kind == SYMBOL)
#define PAYLOAD(p) ((p)->value)
#define ATTRIBUTE_size(p) ((p)->size)
#define PREDICATE_odd(p, x) (IS_INTEGER(x) && (x)->value % 2 != 0)
#define COST_price(p) (IS_INTEGER(p) ? ((p)->value % 5 + 5) % 5 : -1)
#define PANIC printf
#define ALLOC(bytes) allocate(bytes, FUNC)
#define FUNC 1
#define RX 0
#define LBURG_MAX 32767

void **last_block;

/* The memory is not cleared, so that a matcher which counts on that fails. */
void *allocate(unsigned long bytes, unsigned arena) {
    void **block = (void **)malloc(bytes + sizeof *block);
    memset(block + 1, 0x54 + arena, bytes);
    *block = last_block;
    last_block = block;
    return block + 1;
}

int finish(void) {
    while (last_block) {
        void **block = last_block;
        last_block = (void **)*block;
        free(block);
    }
    return 0;
}

void fatal(const char *function, const char *format, int number) {
    printf("%s: ", function);
    printf(format, number);
}

NODEPTR_TYPE tree(int op, NODEPTR_TYPE left, NODEPTR_TYPE right) {
    NODEPTR_TYPE node = (NODEPTR_TYPE)memset(allocate(sizeof *node, FUNC), 0, sizeof *node);
    node->op = op;
    node->kids[0] = left;
    node->kids[1] = right;
    return node;
}

/* Reads a tree in prefix order. Each node is its operator, kind, value, size and number of children. */
NODEPTR_TYPE read_tree(int *count) {
    NODEPTR_TYPE node = tree(0, 0, 0);
    int arity, position;
    if (scanf("%d %d %ld %ld %d", &node->op, &node->kind, &node->value, &node->size, &arity) != 5)
        abort();
    node->id = (*count)++;
    for (position = 0; position < arity; position++)
        node->kids[position] = read_tree(count);
    return node;
}
