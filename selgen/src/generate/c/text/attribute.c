
#ifndef ATTRIBUTE_@NAME@
int64_t ATTRIBUTE_@NAME@(NODEPTR_TYPE);
#endif
#ifndef HAS_ATTRIBUTE_@NAME@
#define HAS_ATTRIBUTE_@NAME@($p) 1
#endif
$INLINE int64_t $attribute_@INDEX@(NODEPTR_TYPE $p) { (void)$p; return (int64_t)(ATTRIBUTE_@NAME@($p)); }
$INLINE int $has_@INDEX@(NODEPTR_TYPE $p) {
    switch ($op($p)) {
    @CASES@
        return (HAS_ATTRIBUTE_@NAME@($p)) != 0;
    default:
        return 0;
    }
}
