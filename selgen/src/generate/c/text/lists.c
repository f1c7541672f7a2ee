
/* How many children a node has. */
$INLINE int $child_count(NODEPTR_TYPE $p, unsigned $which) {
    return $list_goals[$which] ? (int)(CHILD_COUNT($p)) : (int)$arities[$which];
}

/* Whether a node has the children that come before its list. */
$INLINE int $has_enough(NODEPTR_TYPE $p, unsigned $which) {
    if ($child_count($p, $which) >= (int)$arities[$which])
        return 1;
    $few_children($op($p));
    return 0;
}

/* Whether each member of a node's list, which has been labelled, derives what it must. */
$INLINE int $is_listed(NODEPTR_TYPE $p, unsigned $which) {
    int $at, $end = $child_count($p, $which);
    for ($at = $arities[$which]; $at < $end; $at++)
        if (!$child($p, $at) || !$choice($load($child($p, $at)), $list_goals[$which]))
            return 0;
    return 1;
}
