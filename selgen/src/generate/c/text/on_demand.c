
#ifndef $_CACHE_BYTES
#define $_CACHE_BYTES 2097152
#endif

/* All threads share the cache. What is in it never changes, so they read it without a lock. A thread that finds
   another writing does not wait, and leaves its state out. */
#if defined(__ATOMIC_ACQUIRE) && defined(__GCC_ATOMIC_INT_LOCK_FREE) && defined(__SIZEOF_INT__) && !defined($_ONE_THREAD)
#if __GCC_ATOMIC_INT_LOCK_FREE == 2 && __SIZEOF_INT__ == 4
#define $peek($place) __atomic_load_n(&($place), __ATOMIC_ACQUIRE)
#define $publish($place, $new) __atomic_store_n(&($place), $new, __ATOMIC_RELEASE)
#define $seize($place) (!__atomic_exchange_n(&($place), 1, __ATOMIC_ACQUIRE))
#endif
#endif
#if defined($peek) || defined($_ONE_THREAD)
#define $BYTES ((uint32_t)($_CACHE_BYTES))
#else
#define $BYTES 0
#endif
#ifndef $peek
#define $peek($place) ($place)
#define $publish($place, $new) (($place) = ($new))
#define $seize($place) 1
#endif

#define $NEVER ((uint64_t)-1)
#define $NONTERMINALS @COUNT@
typedef @CODE@ $code;

/* The cost of a nonterminal or of an operator inside a pattern, less the least at that node. */
struct $cost { uint64_t $amount; uint32_t $item; };

/* A parent sees only the costs. States with the same costs have the same kind, which is the number of the first. */
typedef struct $state {
    const struct $cost *$costs;
    uint32_t $count;
    unsigned short $kind;
    char $owned;
    $code $chosen[$NONTERMINALS + 1];
} *$label;
#define $UNKNOWN 0xFFFFu
#define $choice($result, $goal) ((int)($result)->$chosen[$goal])
#define $covers($result) (($result)->$chosen[1] != 0)

/* An edge of the trie of transitions. Its cell is 0 while the slot is free, a state plus 1, or `$INNER` if the way goes
   on by the next child's kind or the answer to the question. */
struct $slot { uint64_t $key; uint32_t $cell, $question; };
#define $INNER ((uint32_t)-1)

#define $SLOTS ((uint32_t)($BYTES >= 64 ? $BYTES / 64 : 1))
#define $MOST_COSTS ((uint32_t)($BYTES / 2 / sizeof (struct $cost) + 1))
#define $FITTING ($BYTES / 4 / sizeof (struct $state) + 1)
#define $MOST_STATES ((uint32_t)($FITTING < $UNKNOWN ? $FITTING : $UNKNOWN))
static struct $slot $slots[$SLOTS];
static struct $state $states[$MOST_STATES];
static struct $cost $kept_costs[$MOST_COSTS];
static uint32_t $key_count, $last_state, $cost_count, $is_busy, $is_full;
#define $blank $states[0]

void $_clear_cache(void) {
    uint32_t $at;
    for ($at = 0; $at < $SLOTS; $at++) {
        $slots[$at].$key = 0;
        $slots[$at].$cell = $slots[$at].$question = 0;
    }
    $key_count = $last_state = $cost_count = $is_full = 0;
}
