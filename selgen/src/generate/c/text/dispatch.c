
/* A negative depth says that the node is labelled already. */
$APART $label $visit_slowly(NODEPTR_TYPE $a, int $depth) {
    if (!$a) {
        $null_tree();
        return $nothing;
    }
    return $depth < 0 ? $load($a) : $deep($a);
}

$INLINE $label $visit(NODEPTR_TYPE $a, int $depth) {
    if (!$a || $depth <= 0)
        return $visit_slowly($a, $depth);
    return $labellers[$index($op($a))]($a, $depth - 1);
}

static $label $step(NODEPTR_TYPE $a, unsigned $which) {
    return $labellers[$which]($a, -1);
}

static $label $label_0(NODEPTR_TYPE $a, int $depth) {
    (void)$depth;
    $store($a, $nothing);
    $bad_operator($op($a));
    return $nothing;
}
