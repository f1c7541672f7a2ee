
$STATIC void $_label1(NODEPTR_TYPE $p) {
    $visit($p, $LEVELS);
}
