/* Prints the trees that `tree_text.rs` expects. */
#include <assert.h>
#include <stdint.h>

typedef struct node { int op, is_integer; int64_t value; const char *name; struct node *kids[3]; intptr_t state; } *NODEPTR_TYPE;
#define OP_LABEL(p) ((p)->op)
#define NTH_CHILD(p, i) ((p)->kids[i])
#define STATE_LABEL(p) ((p)->state)
#define PAYLOAD(p) ((p)->value)
#define IS_INTEGER(p) ((p)->is_integer)
#define IS_SYMBOL(p) ((p)->name != 0)
#define SYMBOL_NAME(p) ((p)->name)
#define ATTRIBUTE_cond(p) burm_Cond_self_VALUE
#define ATTRIBUTE_width(p) (-32)
#define burm_PRINT
#include "matcher.c"

static struct node nodes[200007];

int main(void) {
    FILE *scrap = tmpfile();
    for (int i = 0; i < 200007; i++) {
        nodes[i].op = i < 4 ? burm_K_OP : burm_NEG_OP;
        nodes[i].kids[0] = i < 4 ? 0 : &nodes[i - 1];
    }
    nodes[0].is_integer = nodes[4].is_integer = 1, nodes[0].value = INT64_MIN, nodes[4].value = 7;
    nodes[1].name = "\303\251 \"#\\\r\n\t]", nodes[2].name = "12";
    nodes[4].op = 3, nodes[4].kids[0] = &nodes[0], nodes[4].kids[1] = &nodes[1];
    nodes[5].op = 4, nodes[5].kids[0] = nodes[5].kids[1] = &nodes[3];
    nodes[6].op = 5, nodes[6].kids[0] = &nodes[4], nodes[6].kids[1] = &nodes[2], nodes[6].kids[2] = &nodes[5];
    assert(burm_print_tree(&nodes[6], stdout) && burm_print_tree(&nodes[200006], stdout));

    nodes[5].kids[1] = &nodes[100];
    assert(!burm_print_tree(&nodes[200006], scrap));
    nodes[5].kids[1] = 0;
    assert(!burm_print_tree(&nodes[6], scrap));
    nodes[0].op = 99;
    assert(!burm_print_tree(&nodes[4], scrap));
    return fclose(scrap);
}
