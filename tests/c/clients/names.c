/* Uses the matcher for names.md from another file, with the node that the matcher brings. */
#include <stdio.h>
#define burm_HEADER
#include "matcher.c"

#ifdef __cplusplus
#define BLANK {}
#else
#define BLANK {0}
#endif

int PREDICATE_if(struct burm_node *root, struct burm_node *operand) {
    return root->payload == operand->payload;
}

int COST_while(struct burm_node *root) {
    return (int)root->payload;
}

static void reduce(struct burm_node *node, int goal) {
    int rule = burm_rule(node->state, goal);
    struct burm_node *kids[burm_MAX_KIDS];
    printf("%s; ", burm_string[rule]);
    burm_kids(node, rule, kids);
    for (int index = 0; burm_nts[rule][index]; index++)
        reduce(kids[index], burm_nts[rule][index]);
}

int main(void) {
    struct burm_node blank = BLANK, three = blank, letter = blank, star = blank, sum = blank;
    struct burm_node *operands[burm_MAX_OPERANDS];
    three.op = letter.op = burm_const_OP;
    three.kind = burm_INTEGER_PAYLOAD;
    three.payload = 3;
    letter.type_attribute = burm_Type_char_VALUE;
    star.op = burm_star_slash_OP;
    star.kids[0] = &letter;
    sum.op = burm_plus2_OP;
    sum.kids[0] = &three;
    sum.kids[1] = &star;
    printf("%d ", burm_rule(burm_label(&sum), burm_int_NT) == burm_goto_RULE);
    reduce(&sum, 1);
    burm_operands(&sum, burm_goto_RULE, operands);
    printf("%d %d\n", operands[0] == &star, operands[1] == burm_child(&sum, 0));
    printf("%s %s %d %d\n", burm_opname[4], burm_opname[5], burm_arity[burm_switch_OP], burm_cost[1][0]);
    burm_free_state(three.state);
    burm_free_state(letter.state);
    burm_free_state(star.state);
    burm_free_state(sum.state);
    return 0;
}
