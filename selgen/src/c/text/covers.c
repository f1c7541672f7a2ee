
/* Whether the start symbol is derived. If only the size of its cost stands in the way, that is reported. */
$_sg_INLINE int $_sg_covers($_sg_label p) {
    if (p->cost[1] < $_sg_MAX)
        return 1;
    if (p->@START@) {
        @REPORT@;
    }
    return 0;
}
