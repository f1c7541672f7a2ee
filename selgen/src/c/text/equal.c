
#ifndef SAME_SYMBOL
#define SAME_SYMBOL(p, q) ($_sg_payload(p) == $_sg_payload(q))
#endif
$_sg_INLINE int $_sg_same_symbol(NODEPTR_TYPE p, NODEPTR_TYPE q) { (void)p; (void)q; return (SAME_SYMBOL(p, q)) != 0; }

/* Whether two nodes are the same but for their children. */
static int $_sg_alike(NODEPTR_TYPE a, NODEPTR_TYPE b) {
    return $_sg_op(a) == $_sg_op(b)
        && $_sg_is_integer(a) == $_sg_is_integer(b) && (!$_sg_is_integer(a) || $_sg_payload(a) == $_sg_payload(b))
        && $_sg_is_symbol(a) == $_sg_is_symbol(b) && (!$_sg_is_symbol(a) || $_sg_same_symbol(a, b))@ATTRIBUTES@;
}

/* Whether two labelled subtrees are the same throughout. */
$_sg_APART int $_sg_equal(NODEPTR_TYPE a, NODEPTR_TYPE b) {
    struct $_sg_stack stack;
    struct $_sg_frame *frame = 0;
    int same = 1, full = 0;
    $_sg_open(&stack);
    for (;;) {
        if (a != b) {
            same = $_sg_alike(a, b);
            if (same)
                full = !(frame = $_sg_push(&stack, a));
            if (!same || full)
                break;
            frame->twin = b;
        }
        while (frame && frame->position == $_sg_arities[frame->index])
            frame = $_sg_pop(&stack);
        if (!frame)
            break;
        a = $_sg_child(frame->subject, frame->position);
        b = $_sg_child(frame->twin, frame->position++);
    }
    $_sg_close(&stack);
    if (full)
        $_sg_no_stack();
    return same && !full;
}
