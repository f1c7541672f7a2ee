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

static void P(print)(NODEPTR_TYPE root, const char *name) {
    int goal = 1;
    while (strcmp(P(ntname)[goal], name) != 0)
        goal++;
    P(label)(root);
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
