
STATE_TYPE $_label(NODEPTR_TYPE root) {
    $_sg_label label = $_sg_visit(root, $_sg_LEVELS);
    return $_sg_covers(label) ? $_sg_pack(label) : 0;
}

int $_op_label(NODEPTR_TYPE p) {
    $_assert(p, PANIC("NULL tree in $_op_label\n"));
    return OP_LABEL(p);
}

STATE_TYPE $_state_label(NODEPTR_TYPE p) {
    $_assert(p, PANIC("NULL tree in $_state_label\n"));
    return STATE_LABEL(p);
}
