
/* A key has where its edge starts in the high 31 bits: 0 for the hash of a kind's costs, an operator, or a slot plus
   2^16. */
#define $first_key($which, $left, $right) ((uint64_t)($which) << 33 | (uint32_t)($right) << 16 | (uint32_t)($left))
#define $next_key($slot, $reply) ((uint64_t)(($slot) - $slots + 0x10000L) << 33 | ($reply))
#define $SPREAD 0x9E3779B97F4A7C15ULL

/* The slot of a key, or the free one that it would get. Its cell is put in `*$cell`. */
$INLINE struct $slot *$find(uint64_t $key, uint32_t *$cell) {
    size_t $at = (size_t)(($key * $SPREAD >> 32) * $SLOTS >> 32);
    while ((*$cell = $peek($slots[$at].$cell)) != 0 && $slots[$at].$key != $key)
        $at = $at + 1 < $SLOTS ? $at + 1 : 0;
    return &$slots[$at];
}

/* Adds an edge unless its key is known. */
static struct $slot *$insert(uint64_t $key, uint32_t $cell, uint32_t $question) {
    uint32_t $known;
    struct $slot *$slot = $find($key, &$known);
    if (!$known) {
        $slot->$key = $key;
        $slot->$question = $question;
        $publish($slot->$cell, $cell);
        $key_count++;
    }
    return $slot;
}

$INLINE unsigned $kind_of(NODEPTR_TYPE $a, unsigned $which, int $position) {
    return $position < $arities[$which] ? $load($child($a, $position))->$kind : 0u;
}

/* The state in the cache that has the same costs, or null. */
static $label $namesake(const struct $work *$work, uint64_t *$hash) {
    uint32_t $at, $cell;
    $label $known;
    *$hash = 1;
    for ($at = 0; $at < $work->$count; $at++)
        *$hash = (*$hash << 23 ^ *$hash >> 41 ^ $work->$costs[$at].$amount << 24 ^ $work->$costs[$at].$item) * $SPREAD;
    *$hash >>= 31;
    $find(*$hash, &$cell);
    if (!$cell || $states[$cell - 1].$count != $work->$count)
        return 0;
    for ($at = 0, $known = &$states[$cell - 1]; $at < $work->$count; $at++)
        if ($known->$costs[$at].$item != $work->$costs[$at].$item
            || $known->$costs[$at].$amount != $work->$costs[$at].$amount)
            return 0;
    return $known;
}

/* Makes a state of what has been worked out. Unless a known state has the same costs, they are put in `$room`. */
static void $fill($label $new, const struct $work *$work, $label $known, struct $cost *$room) {
    uint32_t $at;
    for ($at = 0; $at <= $NONTERMINALS; $at++)
        $new->$chosen[$at] = $work->$chosen[$at];
    for ($at = 0; !$known && $at < $work->$count; $at++)
        $room[$at] = $work->$costs[$at];
    $new->$costs = $known ? $known->$costs : $room;
    $new->$count = $work->$count;
    $new->$kind = $known ? $known->$kind : (unsigned short)$UNKNOWN;
    $new->$owned = 0;
}

/* Adds a state to the cache, with the edges that lead to it. It gives null if that can't be done now. */
static $label $keep(const struct $work *$work, unsigned $which, $label $known, uint64_t $hash) {
    NODEPTR_TYPE $a = $work->$subject;
    uint64_t $key = $first_key($which, $kind_of($a, $which, 0), $kind_of($a, $which, 1));
    $label $new = 0;
    uint32_t $at;
    int $position;
    for ($position = 0; $position < $arities[$which]; $position++)
        if ($kind_of($a, $which, $position) == $UNKNOWN)
            return 0;
    if ($MOST_STATES == 1 || $work->$noted > $NOTED || $peek($is_full) || !$seize($is_busy))
        return 0;
    if ($last_state + 1 == $MOST_STATES || $cost_count + $work->$count >= $MOST_COSTS
        || $key_count + $arities[$which] + $work->$noted + 2 > $SLOTS / 2) {
        $publish($is_full, 1);
    } else {
        $new = &$states[++$last_state];
        $fill($new, $work, $known, $kept_costs + $cost_count);
        if (!$known) {
            $new->$kind = (unsigned short)$last_state;
            $cost_count += $work->$count;
            $insert($hash, $last_state + 1, 0);
        }
        for ($position = 2; $position < $arities[$which]; $position++)
            $key = $next_key($insert($key, $INNER, 0), $kind_of($a, $which, $position));
        for ($at = 0; $at < $work->$noted; $at++)
            $key = $next_key($insert($key, $INNER, $work->$answers[$at].$item), $work->$answers[$at].$amount);
        $insert($key, $last_state + 1, 0);
    }
    $publish($is_busy, 0);
    return $new;
}

/* The state of a node that the cache does not know. If it can't be kept there, the node owns it. */
static $label $settle(struct $work *$work, NODEPTR_TYPE $a, unsigned $which) {
    const size_t $head = (sizeof (struct $state) + 15) / 16 * 16;
    $label $known;
    $label $new;
    uint64_t $hash;
    $work_out($work, $a, $which);
    $known = $namesake($work, &$hash);
    if (($new = $keep($work, $which, $known, $hash)) != 0)
        return $new;
    $new = ($label)ALLOC(($head + ($known ? 0 : $work->$count) * sizeof (struct $cost)));
    if (!$new) {
        $no_memory();
        return $nothing;
    }
    $fill($new, $work, $known, (struct $cost *)(void *)((char *)$new + $head));
    $new->$owned = 1;
    return $new;
}

$APART $label $learn(NODEPTR_TYPE $a, unsigned $which) {
#if @IS_LARGE@
    struct $work *$work = (struct $work *)$reserve(sizeof (struct $work));
    $label $new = $work ? $settle($work, $a, $which) : $nothing;
    if (!$work)
        $no_memory();
    $release($work);
    return $new;
#else
    struct $work $work;
    return $settle(&$work, $a, $which);
#endif
}

static $label $step(NODEPTR_TYPE $a, unsigned $which) {
    @LISTED@
    uint32_t $cell;
    struct $slot *$slot = $find($first_key($which, $kind_of($a, $which, 0), $kind_of($a, $which, 1)), &$cell);
    int $position = 2;
    if (!$which) {
        $store($a, $nothing);
        $bad_operator($op($a));
        return $nothing;
    }
    while ($cell == $INNER) {
        uint64_t $reply = $position < $arities[$which] ? $kind_of($a, $which, $position++) : $answer($a, $slot->$question);
        $slot = $find($next_key($slot, $reply), &$cell);
    }
    return $store($a, $cell ? &$states[$cell - 1] : $learn($a, $which));
}

/* Labels a node that takes one edge at once, and leaves any other to `$step`. */
$INLINE $label $recall(NODEPTR_TYPE $a, unsigned $which, unsigned $left, unsigned $right) {
    uint32_t $cell;
    $find($first_key($which, $left, $right), &$cell);
    return $cell - 1 < $INNER - 1 ? $store($a, &$states[$cell - 1]) : $step($a, $which);
}

static $label $visit_above(NODEPTR_TYPE, unsigned, int);

$APART $label $visit_null(void) {
    $null_tree();
    return $nothing;
}

$INLINE $label $visit(NODEPTR_TYPE $a, int $depth) {
    unsigned $which;
    if (!$a)
        return $visit_null();
    $which = $index($op($a));
    @LISTS@
    if ($arities[$which] > 0)
        return $visit_above($a, $which, $depth - 1);
    return $which ? $recall($a, $which, 0, 0) : $step($a, 0);
}

static $label $visit_above(NODEPTR_TYPE $a, unsigned $which, int $depth) {
    unsigned $left, $right = 0;
    int $position;
    if ($depth == 0)
        return $store($a, $deep($a));
    for ($position = 0; $position < @MOST_CHILDREN@ && $position < $arities[$which]; $position++)
        if (!$child($a, $position))
            return $store($a, $visit_null());
    $left = $visit($child($a, 0), $depth)->$kind;
    if ($arities[$which] > 1)
        $right = $visit($child($a, 1), $depth)->$kind;
    for ($position = 2; $position < @MOST_CHILDREN@ && $position < $arities[$which]; $position++)
        $visit($child($a, $position), $depth);
    return $recall($a, $which, $left, $right);
}
