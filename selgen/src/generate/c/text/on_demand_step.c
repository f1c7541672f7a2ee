
/* The most answers on the way to one state in the cache. */
#define $NOTED 64

/* One step of dynamic programming. A production is five numbers: its item, its rule, its cost, and the range of its
   conditions. A condition is three: a question, and the range of the answers at which it begins and ceases to hold. */
struct $work {
    NODEPTR_TYPE $subject;
    uint32_t $noted, $count;
    uint64_t $best[$NONTERMINALS + 1];
    $code $chosen[$NONTERMINALS + 1];
    struct $cost $costs[$NONTERMINALS + @PARTS@], $parts[@PARTS@ + 1], $answers[$NOTED + 1];
    struct { uint64_t $from; uint32_t $next, $end; } $pending[$NONTERMINALS];
};

$INLINE uint64_t $sum(uint64_t $a, uint64_t $b) {
    return $a + $b < $a ? $NEVER : $a + $b;
}

static uint64_t $cost_of($label $result, uint32_t $item) {
    const struct $cost *$found = $result->$costs;
    uint32_t $count = $result->$count;
    for (; $count > 1; $count -= $count / 2)
        $found += ($found[$count / 2].$item <= $item) * ($count / 2);
    return $count && $found->$item == $item ? $found->$amount : $NEVER;
}

/* What the host asks for a production, which is usually 0, or `$NEVER` unless its conditions hold. */
static uint64_t $host_cost(struct $work *$work, uint32_t $production) {
    uint64_t $own = 0, $reply;
    uint32_t $condition, $question, $at, $edge;
    for ($condition = $productions[5 * $production + 3]; $condition < $productions[5 * $production + 4]; $condition++) {
        $question = $conditions[3 * $condition];
        for ($at = 0; $at < $work->$noted && $work->$answers[$at].$item != $question; $at++) {}
        $reply = $at < $work->$noted ? $work->$answers[$at].$amount : $answer($work->$subject, $question);
        if ($at == $work->$noted && $at <= $NOTED) {
            $work->$answers[$at].$item = $question;
            $work->$answers[$work->$noted++].$amount = $reply;
        }
        $edge = $conditions[3 * $condition + 1];
        for ($at = $edge; $at < $conditions[3 * $condition + 2] && $edges[$at] <= $reply; $at++) {}
        if (($at - $edge) % 2 == 0)
            return $NEVER;
        if ($question + 1 > @FIRST_COST@)
            $own = $reply - 1;
    }
    return $own;
}

/* Records all that follows from a nonterminal that costs `$from`, wherever it is cheaper. */
static void $follow(struct $work *$work, size_t $at, size_t $end, uint64_t $from) {
    for (; $at < $end; $at++) {
        uint32_t $lhs = $productions[5 * $at];
        uint64_t $c = $sum($from, $productions[5 * $at + 2]);
        if ($c < $work->$best[$lhs]) {
            $work->$best[$lhs] = $c;
            $work->$chosen[$lhs] = ($code)$productions[5 * $at + 1];
        }
    }
}

/* Offers a production, and then, depth first, the chain rules from each nonterminal that gets cheaper. */
static void $derive(struct $work *$work, uint32_t $production, uint64_t $from) {
    uint32_t $depth = 0;
    for (;;) {
        uint32_t $lhs = $productions[5 * $production];
        uint64_t $c = $sum($from, $productions[5 * $production + 2]);
        if ($c < $work->$best[$lhs] && ($c = $sum($c, $host_cost($work, $production))) < $work->$best[$lhs]) {
            $work->$best[$lhs] = $c;
            $work->$chosen[$lhs] = ($code)$productions[5 * $production + 1];
            if ($is_closed[$lhs]) {
                $follow($work, $chains[2 * $lhs], $chains[2 * $lhs + 1], $c);
            } else {
                $work->$pending[$depth].$from = $c;
                $work->$pending[$depth].$next = $chains[2 * $lhs];
                $work->$pending[$depth++].$end = $chains[2 * $lhs + 1];
            }
        }
        while ($depth > 0 && $work->$pending[$depth - 1].$next == $work->$pending[$depth - 1].$end)
            $depth--;
        if ($depth == 0)
            return;
        $production = $work->$pending[$depth - 1].$next++;
        $from = $work->$pending[$depth - 1].$from;
    }
}

static void $work_out(struct $work *$work, NODEPTR_TYPE $a, unsigned $which) {
    uint32_t $at, $parts = 0, $items = $operators[2 * $which + 1];
    uint64_t $least = $NEVER;
    $work->$subject = $a;
    $work->$noted = $work->$count = 0;
    for ($at = 0; $at <= $NONTERMINALS; $at++) {
        $work->$best[$at] = $NEVER;
        $work->$chosen[$at] = 0;
    }
    for ($at = $operators[2 * $which]; $at < $operators[2 * $which + 2]; $at++, $items += $arities[$which]) {
        uint64_t $c = 0;
        int $position;
        for ($position = 0; $position < $arities[$which] && $c != $NEVER; $position++)
            $c = $sum($c, $cost_of($load($child($a, $position)), $children[$items + (uint32_t)$position]));
        if ($c == $NEVER)
            continue;
        if ((uint32_t)$productions[5 * $at] <= $NONTERMINALS) {
            $derive($work, $at, $c);
        } else if ($host_cost($work, $at) != $NEVER) {
            $work->$parts[$parts].$item = $productions[5 * $at];
            $work->$parts[$parts++].$amount = $c;
        }
    }
    for ($at = 1; $at <= $NONTERMINALS; $at++) {
        $work->$costs[$work->$count].$item = $at;
        $work->$costs[$work->$count].$amount = $work->$best[$at];
        $work->$count += (uint32_t)($work->$best[$at] != $NEVER) & $is_operand[$at];
    }
    for ($at = 0; $at < $parts; $at++)
        $work->$costs[$work->$count++] = $work->$parts[$at];
    for ($at = 0; $at < $work->$count; $at++)
        $least = $work->$costs[$at].$amount < $least ? $work->$costs[$at].$amount : $least;
    for ($at = 0; $at < $work->$count; $at++)
        $work->$costs[$at].$amount -= $least;
}
