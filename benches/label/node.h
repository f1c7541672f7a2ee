/* The nodes that every contestant in C labels. They are laid out as `Linked` is in host.rs, or with `burm_ARRAYS` as
   `Flat` is there, with the states in an array of their own. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#ifdef burm_ARRAYS
typedef size_t NODEPTR_TYPE;
static struct node { unsigned short op; unsigned char kind; uint32_t kids[3]; int64_t value; } *host_nodes;
static STATE_TYPE *host_states;
#define HOST_NODE(p) (host_nodes + (p))
#define HOST_HANDLE(index) ((size_t)(index) + 1)
#define STATE_LABEL(p) (host_states[p])
#else
typedef struct node {
    unsigned short op;
    unsigned char kind;
    struct node *kids[3];
    int64_t value;
    struct { STATE_TYPE state; } x;
} *NODEPTR_TYPE;
static NODEPTR_TYPE host_nodes;
#define HOST_NODE(p) (p)
#define HOST_HANDLE(index) (host_nodes + (index))
#define STATE_LABEL(p) ((p)->x.state)
#endif

#define OP_LABEL(p) (HOST_NODE(p)->op)
#define LEFT_CHILD(p) (HOST_NODE(p)->kids[0])
#define RIGHT_CHILD(p) (HOST_NODE(p)->kids[1])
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
