
/* Whether the start symbol is derived. If only the size of its cost stands in the way, that is reported. */
$INLINE int $covers($label $p) {
    if ($p->cost[1] < $MAX)
        return 1;
    if ($p->@START@) {
        @REPORT@;
    }
    return 0;
}
