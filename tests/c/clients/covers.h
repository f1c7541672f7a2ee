/* Prints covers with the matcher whose names P makes. With NAMED it adds each rule's named operands, and
   with COSTS the cost in the root's state. */

static void P(reduce)(NODEPTR_TYPE node, int goal) {
    int rule = P(rule)(STATE_LABEL(node), goal), index;
    short *goals = P(nts)[rule];
    NODEPTR_TYPE kids[41] = {0};
    P(kids)(node, rule, kids);
    for (index = 0; goals[index]; index++)
        P(reduce)(kids[index], goals[index]);
    printf(" %d@%d", rule, node->id);
#ifdef NAMED
    memset(kids, 0, sizeof kids);
    P(operands)(node, rule, kids);
    for (index = 0; kids[index]; index++)
        printf(",%d", kids[index]->id);
#endif
}

#ifdef NAMED
/* Copies a tree to `*next`, children first, and gives its root there. */
static NODEPTR_TYPE P(flatten)(NODEPTR_TYPE node, NODEPTR_TYPE *next) {
    struct node copy = *node;
    int position;
    for (position = 0; position < 3 && node->kids[position]; position++)
        copy.kids[position] = P(flatten)(node->kids[position], next);
    **next = copy;
    return (*next)++;
}
#endif

static void P(print)(NODEPTR_TYPE root, const char *name) {
    int goal = 1;
    while (strcmp(P(ntname)[goal], name) != 0)
        goal++;
#ifdef NAMED
    {
        /* Every other tree is labelled as an array. */
        static struct node array[500];
        static int trees;
        NODEPTR_TYPE end = array;
        if (trees++ % 2) {
            root = P(flatten)(root, &end);
            P(label_array)(array, (size_t)(end - array));
        } else {
            P(label)(root);
        }
    }
#else
    P(label)(root);
#endif
    if (P(rule)(STATE_LABEL(root), goal)) {
        P(reduce)(root, goal);
#ifdef COSTS
        printf(" = %d", ((struct P(state) *)STATE_LABEL(root))->cost[goal]);
#endif
    }
    printf("\n");
}
#undef P
#undef NAMED
#undef COSTS
