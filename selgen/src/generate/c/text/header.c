
#ifndef STATE_TYPE
#define STATE_TYPE intptr_t
#endif

/* The node for a client that brings none of its own. */
#ifndef STATE_LABEL
enum { $_NO_PAYLOAD, $_INTEGER_PAYLOAD, $_SYMBOL_PAYLOAD };
struct $_node {
    int op;
    @CHILDREN@
    int kind;
    int64_t payload;
@FIELDS@
    STATE_TYPE state;
};
#define NODEPTR_TYPE $_node_pointer
typedef struct $_node *$_node_pointer;
#define OP_LABEL($p) (($p)->op)
#define NTH_CHILD($p, $position) (@PRESENT@)
#define STATE_LABEL($p) (($p)->state)
#define IS_INTEGER($p) (($p)->kind == $_INTEGER_PAYLOAD)
#define IS_SYMBOL($p) (($p)->kind == $_SYMBOL_PAYLOAD)
#define PAYLOAD($p) (($p)->payload)
@ACCESSORS@
#endif

#ifdef $_PRINT
#include <stdio.h>
#endif
#ifdef __cplusplus
extern "C" {
#endif
@TABLES@
STATE_TYPE $_label(NODEPTR_TYPE $p);
#ifdef $_ARRAYS
void $_label_array(NODEPTR_TYPE $first, size_t $count);
#endif
int $_rule(STATE_TYPE $state, int $goalnt);
NODEPTR_TYPE *$_kids(NODEPTR_TYPE $p, int $rule, NODEPTR_TYPE $kids[]);
NODEPTR_TYPE *$_operands(NODEPTR_TYPE $p, int $rule, NODEPTR_TYPE $operands[]);
void $_free_state(STATE_TYPE $state);
void $_clear_cache(void);
int $_op_label(NODEPTR_TYPE $p);
STATE_TYPE $_state_label(NODEPTR_TYPE $p);
NODEPTR_TYPE $_child(NODEPTR_TYPE $p, int $position);
#ifdef $_PRINT
int $_print_tree(NODEPTR_TYPE $p, FILE *$out);
#endif
#ifdef __cplusplus
}
#endif
#endif /* $_DECLARED */

#ifndef $_HEADER
#include <stdlib.h>
#ifndef PANIC
#include <stdio.h>
#define PANIC(...) fprintf(stderr, __VA_ARGS__)
#endif
#ifndef $_assert
#define $_assert($holds, $report) if (!($holds)) { $report; abort(); }
#endif
#if !defined(ALLOC) && !defined(FREE_STATE)
#define FREE_STATE($memory) free($memory)
#endif
#ifndef ALLOC
#define ALLOC($bytes) malloc($bytes)
#endif
#if defined(NTH_CHILD) && !defined(LEFT_CHILD) && !defined(RIGHT_CHILD)
#define LEFT_CHILD($p) NTH_CHILD($p, 0)
#define RIGHT_CHILD($p) NTH_CHILD($p, 1)
#endif
