/* The node that every contestant in C labels, laid out as `Linked` is in host.rs. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct node {
    unsigned short op;
    unsigned char kind;
    struct node *kids[3];
    int64_t value;
    struct { STATE_TYPE state; } x;
} *NODEPTR_TYPE;

#define OP_LABEL(p) ((p)->op)
#define LEFT_CHILD(p) ((p)->kids[0])
#define RIGHT_CHILD(p) ((p)->kids[1])
#define STATE_LABEL(p) ((p)->x.state)
#define PANIC printf

void fatal(const char *function, const char *format, int number) {
    fprintf(stderr, "%s: ", function);
    fprintf(stderr, format, number);
    abort();
}

/* States come from an arena that is emptied before each tree, which is the best case for those that need one. */
static char *host_arena, *host_free;
#define ALLOC(bytes) ((void *)((host_free += ((bytes) + 7) / 8 * 8) - ((bytes) + 7) / 8 * 8))
#define allocate(bytes, arena) ALLOC(bytes)
