
$_sg_STATIC void $_label1(NODEPTR_TYPE p) {
    $_sg_visit(p, $_sg_LEVELS);
}
