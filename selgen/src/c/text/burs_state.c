
STATE_TYPE $_state(int op, STATE_TYPE left, STATE_TYPE right) {
    const struct $_sg_row *row = &$_sg_rows[$_sg_index(op)];
    unsigned at;
    if (row->kind == $_sg_OTHER) {
        $_sg_bad_operator(op);
        return 0;
    }
    if (row->kind == $_sg_LEAF)
        return $_sg_pack(row->leaf);
    at = (unsigned)row->left_map[$_sg_unpack(left)] * row->stride;
    if (row->kind == $_sg_BINARY)
        at += row->right_map[$_sg_unpack(right)];
    return $_sg_pack(row->cells[at]);
}
