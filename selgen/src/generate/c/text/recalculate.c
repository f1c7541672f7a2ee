
/* The row for a temporary's reader that takes over the state of the temporary's value. */
$APART unsigned $recalculate(NODEPTR_TYPE $a, unsigned $which, unsigned $first) {
    int $number = $op($a->syms[RX]->u.t.cse);
    unsigned $place = $leaves[$index($number)];
    if ($place)
        return $first + $place - 1;
    fatal("$_label", "Only the dp engine can recompute operator %d, which is no leaf\n", $number);
    return $which;
}
