
/* How many of the rising bounds are at most the value. The search has no branch that depends on it. */
$_sg_INLINE size_t $_sg_rank(const int64_t *bounds, size_t count, int64_t value) {
    size_t rank = 0;
    for (; count > 1; count -= count / 2)
        rank += (size_t)(bounds[rank + count / 2 - 1] <= value) * (count / 2);
    return rank + (count && bounds[rank] <= value);
}
