
static $_sg_label $_sg_step(NODEPTR_TYPE a, unsigned index) {
    const struct $_sg_row *row = &$_sg_rows[index];
    $_sg_label label = $_sg_nothing;
    unsigned at = $_sg_further(a, index);
    if ($_sg_arities[index] > 0)
        at += (unsigned)row->left_map[$_sg_load($_sg_child(a, 0))] * row->stride;
    if ($_sg_arities[index] > 1)
        at += row->right_map[$_sg_load($_sg_child(a, 1))];
    if (index)
        label = $_sg_answer(a, row->cells[at]);
    else
        $_sg_bad_operator($_sg_op(a));
    return $_sg_store(a, label);
}

static $_sg_label $_sg_visit_above(NODEPTR_TYPE, const struct $_sg_row *, int);

$_sg_APART $_sg_label $_sg_visit_null(void) {
    $_sg_null_tree();
    return $_sg_nothing;
}

$_sg_INLINE $_sg_label $_sg_visit(NODEPTR_TYPE a, int depth) {
    const struct $_sg_row *row;
    if (!a)
        return $_sg_visit_null();
    row = &$_sg_rows[$_sg_index($_sg_op(a))];
    if (row->kind != $_sg_LEAF)
        return $_sg_visit_above(a, row, depth - 1);
    return $_sg_store(a, row->leaf);
}

$_sg_APART $_sg_label $_sg_visit_other(NODEPTR_TYPE a, unsigned index, int depth) {
    int position;
    if (depth == 0)
        return $_sg_deep(a);
    for (position = 0; position < $_sg_arities[index]; position++) {
        NODEPTR_TYPE child = $_sg_child(a, position);
        if (!child)
            return $_sg_visit_null();
        $_sg_visit(child, depth);
    }
    return $_sg_step(a, index);
}

static $_sg_label $_sg_visit_above(NODEPTR_TYPE a, const struct $_sg_row *row, int depth) {
    $_sg_label label;
    unsigned at;
    if (depth == 0 || row->kind == $_sg_OTHER)
        return $_sg_visit_other(a, (unsigned)(row - $_sg_rows), depth);
    label = $_sg_visit($_sg_child(a, 0), depth);
    at = (unsigned)row->left_map[label] * row->stride;
    if (row->kind == $_sg_BINARY) {
        label = $_sg_visit($_sg_child(a, 1), depth);
        at += row->right_map[label];
    }
    return $_sg_store(a, $_sg_answer(a, row->cells[at]));
}
