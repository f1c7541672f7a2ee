
#ifdef $_ARRAYS
/* Whether a child lies in the array, and before its parent. */
#define $is_earlier($kid, $first, $a) ((uintptr_t)($kid) - (uintptr_t)($first) < (uintptr_t)($a) - (uintptr_t)($first))

$APART void $step_in_array(NODEPTR_TYPE $first, NODEPTR_TYPE $a) {
    unsigned $which = $index($op($a));
    int $position;
    for ($position = 0; $position < $child_count($a, $which); $position++) {
        if (!$is_earlier($child($a, $position), $first, $a)) {
            $store($a, $nothing);
            $_assert(0, PANIC("Child %d of node %lu is not an earlier node in $_label_array\n",
                $position, (unsigned long)($a - $first)));
            return;
        }
    }
    $step($a, $which);
}

