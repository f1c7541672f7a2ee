#include <limits.h>
#include <stddef.h>
#include <stdlib.h>

/* A state has the type of the node's field if that is a pointer. */
#if !defined(STATE_TYPE) && defined(STATE_LABEL) && defined(__GNUC__)
#define $field (STATE_LABEL(((NODEPTR_TYPE)0)))
#ifdef __cplusplus
extern "C++" {
template <class $T> $T *$like($T *);
@INTEGER@ $like(...);
}
typedef __typeof__($like($field)) $state_type;
#else
typedef __typeof__(__builtin_choose_expr(
    __builtin_classify_type($field) == __builtin_classify_type((void *)0), $field, (@INTEGER@)0)) $state_type;
#endif
#define STATE_TYPE $state_type
#endif
#ifndef STATE_TYPE
#define STATE_TYPE @STATE@
#endif
#ifndef ALLOC
#define ALLOC($bytes) malloc($bytes)
#endif
#ifndef $_assert
#define $_assert($holds, $report) if (!($holds)) { $report; abort(); }
#endif
