
STATE_TYPE $_state(int $number, STATE_TYPE $left, STATE_TYPE $right) {
    unsigned $which = $index($number);
    if (!$which) {
        $bad_operator($number);
        return 0;
    }
    if (($arities[$which] > 0 && !$left) || ($arities[$which] > 1 && !$right)) {
        $_assert(0, PANIC("NULL state under operator %d in $_state\n", $number));
        return 0;
    }
    return $pack($states[$which]($unpack($left), $unpack($right)));
}
