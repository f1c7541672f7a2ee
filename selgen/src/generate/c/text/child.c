
NODEPTR_TYPE $_child(NODEPTR_TYPE $p, int $at) {
    $_assert($p, PANIC("NULL tree in $_child\n"));
    $_assert($at >= 0 && $at < @COUNT@, PANIC("Bad index %d in $_child\n", $at));
    return $child($p, $at);
}
