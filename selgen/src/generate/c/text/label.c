
STATE_TYPE $_label(NODEPTR_TYPE $root) {
    $label $result = $visit($root, $LEVELS);
    return $covers($result) ? $pack($result) : 0;
}

int $_op_label(NODEPTR_TYPE $p) {
    $_assert($p, PANIC("NULL tree in $_op_label\n"));
    return OP_LABEL($p);
}

STATE_TYPE $_state_label(NODEPTR_TYPE $p) {
    $_assert($p, PANIC("NULL tree in $_state_label\n"));
    return STATE_LABEL($p);
}
