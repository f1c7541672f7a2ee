
/* A negative depth says that the node is labelled already. */
$_sg_APART $_sg_label $_sg_visit_slowly(NODEPTR_TYPE a, int depth) {
    if (!a) {
        $_sg_null_tree();
        return $_sg_nothing;
    }
    return depth < 0 ? $_sg_load(a) : $_sg_deep(a);
}

$_sg_INLINE $_sg_label $_sg_visit(NODEPTR_TYPE a, int depth) {
    if (!a || depth <= 0)
        return $_sg_visit_slowly(a, depth);
    return $_sg_labellers[$_sg_index($_sg_op(a))](a, depth - 1);
}

static $_sg_label $_sg_step(NODEPTR_TYPE a, unsigned index) {
    return $_sg_labellers[index](a, -1);
}

static $_sg_label $_sg_label_0(NODEPTR_TYPE a, int depth) {
    (void)depth;
    $_sg_store(a, $_sg_nothing);
    $_sg_bad_operator($_sg_op(a));
    return $_sg_nothing;
}
