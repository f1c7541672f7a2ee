
#ifndef PAYLOAD
int64_t PAYLOAD(NODEPTR_TYPE);
#endif
#ifndef IS_SYMBOL
#define IS_SYMBOL($p) ((void)($p), 0)
#endif
#ifndef IS_INTEGER
#define IS_INTEGER($p) (!(IS_SYMBOL($p)))
#endif
$INLINE int $is_integer(NODEPTR_TYPE $p) { (void)$p; return (IS_INTEGER($p)) != 0; }
$INLINE int $is_symbol(NODEPTR_TYPE $p) { (void)$p; return (IS_SYMBOL($p)) != 0; }
$INLINE int64_t $payload(NODEPTR_TYPE $p) { (void)$p; return (int64_t)(PAYLOAD($p)); }
