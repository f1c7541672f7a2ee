/* A child if it lies in the array, and else the last node. Written as a minimum, it is compiled without a branch. */
$INLINE NODEPTR_TYPE $within(NODEPTR_TYPE $kid, NODEPTR_TYPE $first, NODEPTR_TYPE $last) {
    uintptr_t $at = (uintptr_t)$kid - (uintptr_t)$first, $end = (uintptr_t)$last - (uintptr_t)$first;
    return (NODEPTR_TYPE)((uintptr_t)$first + ($at < $end ? $at : $end));
}

/* Labels nodes by look-ups alone, with no branch on their operators, and gives the first for which that won't do. A
   child that is missing or out of place has a state that derives nothing, and so has its parent then. */
$INLINE NODEPTR_TYPE $label_usual(NODEPTR_TYPE $a, NODEPTR_TYPE $first, NODEPTR_TYPE $last) {
    for (; $a != $last; $a++) {
        unsigned $which = $index($op($a));
        size_t $left = $load($within($child($a, 0), $first, $last));
        size_t $right = $load($within($child($a, 1), $first, $last));
        size_t $at = (size_t)$columns.$left_map[$which][$left]@TIMES@ + $columns.$right_map[$which][$right];
        $label $result;
        @VALUES@
        $result = $columns.$block[$which][$at];
        if (@IS_UNUSUAL@)
            break;
        $store($a, $result);
    }
    return $a;
}

void $_label_array(NODEPTR_TYPE $first, size_t $count) {
    NODEPTR_TYPE $last;
    NODEPTR_TYPE $a;
    size_t $at;
    if ($count == 0)
        return;
    for ($at = 0; $at < $count; $at++)
        $store((NODEPTR_TYPE)($first + $at), $nothing);
    $last = (NODEPTR_TYPE)($first + ($count - 1));
    for ($a = $first; ; $a++) {
        /* Indices from 1 get a loop of their own, which has less arithmetic. */
        if ((uintptr_t)($first + 1) - (uintptr_t)$first == 1 && (uintptr_t)$first == 1)
            $a = $label_usual($a, (NODEPTR_TYPE)1, $last);
        else
            $a = $label_usual($a, $first, $last);
        $step_in_array($first, $a);
        if ($a == $last)
            return;
    }
}
