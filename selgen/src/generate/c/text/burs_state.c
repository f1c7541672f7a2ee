
STATE_TYPE $_state(int $number, STATE_TYPE $left, STATE_TYPE $right) {
    const struct $row *$row = &$rows[$index($number)];
    unsigned $at;
    if ($row->$kind == $OTHER) {
        $bad_operator($number);
        return 0;
    }
    if ($row->$kind == $LEAF)
        return $pack($row->$leaf);
    $at = $left_offset($row, $unpack($left));
    if ($row->$kind == $BINARY)
        $at += $row->$right_map[$unpack($right)];
    return $pack($row->$block[$at]);
}
