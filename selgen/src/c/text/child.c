
NODEPTR_TYPE $_child(NODEPTR_TYPE node, int position) {
    $_assert(node, PANIC("NULL tree in $_child\n"));
    $_assert(position >= 0 && position < @COUNT@, PANIC("Bad index %d in $_child\n", position));
    return $_sg_child(node, position);
}
