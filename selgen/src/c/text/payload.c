
#ifndef PAYLOAD
int64_t PAYLOAD(NODEPTR_TYPE);
#endif
#ifndef IS_SYMBOL
#define IS_SYMBOL(p) ((void)(p), 0)
#endif
#ifndef IS_INTEGER
#define IS_INTEGER(p) (!(IS_SYMBOL(p)))
#endif
$_sg_INLINE int $_sg_is_integer(NODEPTR_TYPE p) { (void)p; return (IS_INTEGER(p)) != 0; }
$_sg_INLINE int $_sg_is_symbol(NODEPTR_TYPE p) { (void)p; return (IS_SYMBOL(p)) != 0; }
$_sg_INLINE int64_t $_sg_payload(NODEPTR_TYPE p) { (void)p; return (int64_t)(PAYLOAD(p)); }
