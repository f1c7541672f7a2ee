
#ifndef SAME_SYMBOL
#define SAME_SYMBOL($p, $q) ($payload($p) == $payload($q))
#endif
$INLINE int $same_symbol(NODEPTR_TYPE $p, NODEPTR_TYPE $q) { (void)$p; (void)$q; return (SAME_SYMBOL($p, $q)) != 0; }

/* Whether two nodes are the same but for their children. */
static int $alike(NODEPTR_TYPE $a, NODEPTR_TYPE $b) {
    return $op($a) == $op($b) && $child_count($a, $index($op($a))) == $child_count($b, $index($op($b)))
        && $is_integer($a) == $is_integer($b) && (!$is_integer($a) || $payload($a) == $payload($b))
        && $is_symbol($a) == $is_symbol($b) && (!$is_symbol($a) || $same_symbol($a, $b))@ATTRIBUTES@;
}

/* Whether two labelled subtrees are the same throughout. */
$APART int $equal(NODEPTR_TYPE $a, NODEPTR_TYPE $b) {
    struct $stack $stack;
    struct $frame *$frame = 0;
    int $same = 1, $full = 0;
    $open(&$stack);
    for (;;) {
        if ($a != $b) {
            $same = $alike($a, $b);
            if ($same)
                $full = !($frame = $push(&$stack, $a));
            if (!$same || $full)
                break;
            $frame->$twin = $b;
        }
        while ($frame && $frame->$position >= $child_count($frame->$subject, $frame->$which))
            $frame = $pop(&$stack);
        if (!$frame)
            break;
        $a = $child($frame->$subject, $frame->$position);
        $b = $child($frame->$twin, $frame->$position++);
    }
    $close(&$stack);
    if ($full)
        $no_stack();
    return $same && !$full;
}
