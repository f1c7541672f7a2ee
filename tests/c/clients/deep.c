/* Labels trees a million levels deep, and faulty ones, with the matcher in matcher.c. Its rules are
   1, `stmt: LEAF`; 2, `stmt: WRAP(stmt)`; 3, `stmt: PAIR(stmt,stmt)`; and with EQUAL, 4 for a PAIR of equal trees. */
#include "node.h"
#define burm_assert(holds, report) if (!(holds)) report
#include "matcher.c"

enum { LEAF = 1, WRAP, PAIR, LEVELS = 1000000 };

/* Goes down by the left child, the right child and a WRAP in turn. */
static NODEPTR_TYPE spine(long levels, long value) {
    NODEPTR_TYPE leaf = tree(LEAF, 0, 0), node = tree(LEAF, 0, 0);
    node->kind = INTEGER;
    node->value = value;
    while (levels--)
        node = levels % 3 == 0 ? tree(WRAP, node, 0) : levels % 3 == 1 ? tree(PAIR, node, leaf) : tree(PAIR, leaf, node);
    return node;
}

static int label(NODEPTR_TYPE root) {
    burm_label(root);
    return burm_rule(STATE_LABEL(root), 1);
}

int main(void) {
    NODEPTR_TYPE root = spine(LEVELS, 7);
    NODEPTR_TYPE node;
    NODEPTR_TYPE kids[2] = {0, 0};
    long steps = 0;
    int rule = label(root);
    for (node = root; rule > 1; rule = burm_rule(STATE_LABEL(node), 1), steps++) {
        burm_kids(node, rule, kids);
        node = rule == 3 && kids[0]->op == LEAF && !kids[0]->value ? kids[1] : kids[0];
    }
    printf("%ld steps to %ld\n", steps, node->value);
#ifdef EQUAL
    printf("%d", label(tree(PAIR, spine(LEVELS / 10, 1), spine(LEVELS / 10, 1))));
    printf(" %d\n", label(tree(PAIR, spine(LEVELS / 10, 1), spine(LEVELS / 10, 2))));
#endif
    root = tree(WRAP, 0, 0);
    root->kids[0] = tree(PAIR, tree(LEAF, 0, 0), tree(WRAP, root, 0));
    root = tree(WRAP, tree(WRAP, root, 0), 0);
    burm_label(root);
    burm_label(tree(WRAP, 0, 0));
    printf("%d\n", label(tree(WRAP, tree(-5, 0, 0), 0)));
    printf("%d\n", label(tree(4, 0, 0)));
    printf("%d %d\n", burm_rule(0, 1), burm_rule(STATE_LABEL(node), 2));
    burm_kids(node, 9, kids);
    return finish();
}
