
static $label $step(NODEPTR_TYPE $a, unsigned $which) {
    const struct $row *$row = &$rows[$row_of($a, $which)];
    $label $result = $nothing;
    unsigned $at;
    @LISTED@
    $at = $further($a, $which);
    if ($arities[$which] > 0)
        $at += $left_offset($row, $load($child($a, 0)));
    if ($arities[$which] > 1)
        $at += $row->$right_map[$load($child($a, 1))];
    if ($which)
        $result = $answer($a, $row->$block[$at]);
    else
        $bad_operator($op($a));
    return $store($a, $result);
}

static $label $visit_above(NODEPTR_TYPE, const struct $row *, int);

$APART $label $visit_null(void) {
    $null_tree();
    return $nothing;
}

$INLINE $label $visit(NODEPTR_TYPE $a, int $depth) {
    const struct $row *$row;
    if (!$a)
        return $visit_null();
    $row = &$rows[$index($op($a))];
    if ($row->$kind != $LEAF)
        return $visit_above($a, $row, $depth - 1);
    return $store($a, $row->$leaf);
}

$APART $label $visit_other(NODEPTR_TYPE $a, unsigned $which, int $depth) {
    int $position;
    if ($depth == 0)
        return $deep($a);
    for ($position = 0; $position < $child_count($a, $which); $position++) {
        NODEPTR_TYPE $kid = $child($a, $position);
        if (!$kid)
            return $visit_null();
        $visit($kid, $depth);
    }
    return $step($a, $which);
}

static $label $visit_above(NODEPTR_TYPE $a, const struct $row *$row, int $depth) {
    $label $result;
    unsigned $at;
    if ($depth == 0 || $row->$kind == $OTHER)
        return $visit_other($a, (unsigned)($row - $rows), $depth);
    $result = $visit($child($a, 0), $depth);
    $at = $left_offset($row, $result);
    if ($row->$kind == $BINARY) {
        $result = $visit($child($a, 1), $depth);
        $at += $row->$right_map[$result];
    }
    return $store($a, $answer($a, $row->$block[$at]));
}
