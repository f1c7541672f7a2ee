
#ifndef ATTRIBUTE_@NAME@
int64_t ATTRIBUTE_@NAME@(NODEPTR_TYPE);
#endif
#ifndef HAS_ATTRIBUTE_@NAME@
#define HAS_ATTRIBUTE_@NAME@(p) 1
#endif
$_sg_INLINE int64_t $_sg_attribute_@INDEX@(NODEPTR_TYPE a) { (void)a; return (int64_t)(ATTRIBUTE_@NAME@(a)); }
$_sg_INLINE int $_sg_has_@INDEX@(NODEPTR_TYPE a) {
    switch (OP_LABEL(a)) {
    @CASES@
        return (HAS_ATTRIBUTE_@NAME@(a)) != 0;
    default:
        return 0;
    }
}
