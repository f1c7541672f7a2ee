
/* A guard's value: 128 bits in two's complement, which none of its steps can overflow, or else unknown. */
typedef struct { uint64_t $high, $low; int $known; } $wide;

$INLINE $wide $make(uint64_t $high, uint64_t $low, int $known) {
    $wide $x = { $high, $low, $known };
    return $x;
}
$INLINE $wide $widen(int64_t $value) { return $make($value < 0 ? ~0ULL : 0, (uint64_t)$value, 1); }
$INLINE int $negative($wide $x) { return (int)($x.$high >> 63); }
$INLINE int $at_most($wide $x, $wide $y) {
    return $x.$high == $y.$high ? $x.$low <= $y.$low : ($x.$high ^ (1ULL << 63)) < ($y.$high ^ (1ULL << 63));
}
$INLINE int $between($wide $least, $wide $x, $wide $most) {
    return $x.$known && $at_most($least, $x) && $at_most($x, $most);
}
$INLINE $wide $and($wide $x, $wide $y) { return $make($x.$high & $y.$high, $x.$low & $y.$low, $x.$known & $y.$known); }
$INLINE $wide $or($wide $x, $wide $y) { return $make($x.$high | $y.$high, $x.$low | $y.$low, $x.$known & $y.$known); }
$INLINE $wide $xor($wide $x, $wide $y) { return $make($x.$high ^ $y.$high, $x.$low ^ $y.$low, $x.$known & $y.$known); }
$INLINE $wide $complement($wide $x) { return $make(~$x.$high, ~$x.$low, $x.$known); }
$INLINE $wide $add($wide $x, $wide $y) {
    return $make($x.$high + $y.$high + ($x.$low + $y.$low < $x.$low), $x.$low + $y.$low, $x.$known & $y.$known);
}
$INLINE $wide $negate($wide $x) { return $add($complement($x), $widen(1)); }
$INLINE $wide $subtract($wide $x, $wide $y) { return $add($x, $negate($y)); }
$INLINE $wide $abs($wide $x) { return $negative($x) ? $negate($x) : $x; }
$INLINE $wide $log2($wide $x) {
    uint64_t $bits = $x.$high ? $x.$high : $x.$low, $place = $x.$high ? 64 : 0;
    while ($bits >>= 1)
        $place++;
    return $make(0, $place, $x.$known && !$negative($x) && ($x.$high || $x.$low));
}
$INLINE $wide $popcount($wide $x) {
    uint64_t $bits = $x.$low, $count = 0;
    for (; $bits; $bits &= $bits - 1)
        $count++;
    return $make(0, $count, $x.$known);
}
$INLINE $wide $ctz($wide $x) { return $popcount($make(0, ~$x.$low & ($x.$low - 1), $x.$known)); }
$INLINE $wide $multiply($wide $x, $wide $y) {
    uint64_t $x0 = (uint32_t)$x.$low, $x1 = $x.$low >> 32, $y0 = (uint32_t)$y.$low, $y1 = $y.$low >> 32;
    uint64_t $middle = $x1 * $y0 + ($x0 * $y0 >> 32);
    uint64_t $carry = $x1 * $y1 + ($middle >> 32) + (($x0 * $y1 + (uint32_t)$middle) >> 32);
    return $make($x.$high * $y.$low + $x.$low * $y.$high + $carry, $x.$low * $y.$low, $x.$known & $y.$known);
}

/* Rounds toward zero. */
$INLINE $wide $divide($wide $x, $wide $y) {
    $wide $top = $abs($x), $bottom = $abs($y), $rest = $widen(0);
    $wide $quotient = $make(0, 0, $x.$known && $y.$known && ($y.$high || $y.$low));
    if (!$quotient.$known)
        return $quotient;
    if (!$top.$high && !$bottom.$high)
        $quotient.$low = $top.$low / $bottom.$low;
    else for (int $bit = 127; $bit >= 0; $bit--) {
        $rest = $add($rest, $rest);
        $rest.$low |= ($bit < 64 ? $top.$low >> $bit : $top.$high >> ($bit - 64)) & 1;
        $quotient = $add($quotient, $quotient);
        if ($at_most($bottom, $rest)) {
            $rest = $subtract($rest, $bottom);
            $quotient.$low |= 1;
        }
    }
    return $negative($x) != $negative($y) ? $negate($quotient) : $quotient;
}
$INLINE $wide $remainder($wide $x, $wide $y) { return $subtract($x, $multiply($divide($x, $y), $y)); }

/* Two to the power of n, which must be from 0 to 64. */
$INLINE $wide $power($wide $n) {
    return $make($n.$low == 64, $n.$low < 64 ? 1ULL << $n.$low : 0, $n.$known && !$n.$high && $n.$low <= 64);
}
$INLINE $wide $shift_left($wide $x, $wide $n) { return $multiply($x, $power($n)); }
$INLINE $wide $shift_right($wide $x, $wide $n) {
    uint64_t $sign = $negative($x) ? ~0ULL : 0;
    $x.$known &= $power($n).$known;
    if ($n.$low == 0 || $n.$low >= 64)
        return $n.$low ? $make($sign, $x.$high, $x.$known) : $x;
    return $make($x.$high >> $n.$low | $sign << (64 - $n.$low), $x.$low >> $n.$low | $x.$high << (64 - $n.$low),
                 $x.$known);
}
$INLINE $wide $zero_extend($wide $x, $wide $n) { return $and($x, $add($power($n), $widen(-1))); }
$INLINE $wide $sign_extend($wide $x, $wide $n) {
    $wide $half = $shift_right($power($n), $widen(1));
    return $subtract($xor($zero_extend($x, $n), $half), $half);
}
