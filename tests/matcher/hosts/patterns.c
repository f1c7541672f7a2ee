/* A client for `patterns.md`. It reads trees in prefix order, and prints their rules, operands first. */
#include <stdio.h>
#define burm_PRINT
#define burm_ARRAYS
#include "matcher.c"

static struct burm_node nodes[100], *kids[100];
static int node_count, kid_count;

static struct burm_node *read_tree(void) {
    struct burm_node *node, **own = &kids[kid_count];
    long long payload, attribute;
    int op, count;
    if (scanf("%d %lld %lld %d", &op, &payload, &attribute, &count) != 4)
        return 0;
    kid_count += count;
    for (int i = 0; i < count; i++)
        own[i] = read_tree();
    node = &nodes[node_count++];
    node->op = op + 1;
    node->count = count;
    node->kids = own;
    node->kind = burm_INTEGER_PAYLOAD;
    node->payload = payload;
    node->width_attribute = node->cond_attribute = attribute;
    return node;
}

static void reduce(struct burm_node *node, int goal) {
    int rule = burm_rule(node->state, goal), member;
    struct burm_node *found[burm_MAX_KIDS], *holder = 0;
    burm_kids(node, rule, found);
    for (int i = 0; burm_nts[rule][i]; i++)
        reduce(found[i], burm_nts[rule][i]);
    if ((member = burm_list(node, rule, &holder)) != 0)
        for (int i = burm_arity[holder->op]; i < holder->count; i++)
            reduce(burm_child(holder, i), member);
    printf("%d ", rule);
}

/* With an argument, it labels each tree as an array. */
int main(int count, char **arguments) {
    struct burm_node *root;
    (void)sizeof (char[burm_reg_number_RULE < burm_arg_number_RULE ? 1 : -1]);
    while ((root = read_tree()) != 0) {
        if (count > 1 && arguments[1])
            burm_label_array(nodes, (size_t)node_count);
        if (count > 1 ? burm_rule(root->state, burm_reg_NT) : burm_label(root))
            reduce(root, burm_reg_NT);
        printf("\n");
        while (node_count > 0)
            burm_free_state(nodes[--node_count].state);
        kid_count = 0;
    }
    return 0;
}
