
$STATIC void $_label(NODEPTR_TYPE $root) {
    $label $result = $visit($root, $LEVELS);
    (void)$covers($result);
}
