
$_sg_STATIC void $_label(NODEPTR_TYPE root) {
    $_sg_label label = $_sg_visit(root, $_sg_LEVELS);
    (void)$_sg_covers(label);
}
