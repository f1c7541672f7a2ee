
/* How many of the rising bounds are at most the value. The search has no branch that depends on it. */
$INLINE size_t $rank(const int64_t *$bounds, size_t $count, int64_t $value) {
    size_t $passed = 0;
    for (; $count > 1; $count -= $count / 2)
        $passed += (size_t)($bounds[$passed + $count / 2 - 1] <= $value) * ($count / 2);
    return $passed + ($count && $bounds[$passed] <= $value);
}
