
STATE_TYPE $_state(int op, STATE_TYPE left, STATE_TYPE right) {
    unsigned index = $_sg_index(op);
    if (!index) {
        $_sg_bad_operator(op);
        return 0;
    }
    if (($_sg_arities[index] > 0 && !left) || ($_sg_arities[index] > 1 && !right)) {
        $_assert(0, PANIC("NULL state under operator %d in $_state\n", op));
        return 0;
    }
    return $_sg_pack($_sg_states[index]($_sg_unpack(left), $_sg_unpack(right)));
}
