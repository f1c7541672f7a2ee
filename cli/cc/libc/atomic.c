// libatomic's functions for one core, where they are plain accesses with interrupts masked. `$` is the size in bytes.

typedef uint8_t word1;
typedef uint16_t word2;
typedef uint32_t word4;
typedef uint64_t word8;

#define FENCE __atomic_signal_fence(__ATOMIC_SEQ_CST)
#define MASKED(action) int32_t state = HAS_MASKS ? __machine_mask() : 0; action; if (HAS_MASKS) __machine_restore(state)
#define UPDATE(type, value, result) type old, new; MASKED((old = *at, *at = new = (type)(value))); return result
// No interrupt comes in the midst of a byte, but other accesses must stay on their side of it.
#define ACCESS1(action) FENCE; action; FENCE
#define ACCESS2(action) MASKED(action)
#define ACCESS4(action) MASKED(action)
#define ACCESS8(action) MASKED(action)

word$ __atomic_load_$(volatile word$ *at, int order) { word$ value; ACCESS$(value = *at); return value; }
void __atomic_store_$(volatile word$ *at, word$ value, int order) { ACCESS$(*at = value); }
word$ __atomic_exchange_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, value, old); }
word$ __atomic_fetch_add_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old + value, old); }
word$ __atomic_fetch_sub_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old - value, old); }
word$ __atomic_fetch_and_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old & value, old); }
word$ __atomic_fetch_or_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old | value, old); }
word$ __atomic_fetch_xor_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old ^ value, old); }
word$ __atomic_fetch_nand_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, ~(old & value), old); }
word$ __atomic_add_fetch_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old + value, new); }
word$ __atomic_sub_fetch_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old - value, new); }
word$ __atomic_and_fetch_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old & value, new); }
word$ __atomic_or_fetch_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old | value, new); }
word$ __atomic_xor_fetch_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, old ^ value, new); }
word$ __atomic_nand_fetch_$(volatile word$ *at, word$ value, int order) { UPDATE(word$, ~(old & value), new); }

bool __atomic_compare_exchange_$(volatile word$ *at, word$ *expected, word$ value, int success, int failure) {
    word$ old, wanted = *expected;
    MASKED(if ((old = *at) == wanted) *at = value);
    if (old != wanted) *expected = old;
    return old == wanted;
}

void __atomic_load_(size_t size, void *at, void *result, int order) { MASKED(memcpy(result, at, size)); }
void __atomic_store_(size_t size, void *at, void *value, int order) { MASKED(memcpy(at, value, size)); }

void __atomic_exchange_(size_t size, void *at, void *value, void *result, int order) {
    memmove(result, value, size);
    MASKED(swap_bytes(at, result, size));
}

bool __atomic_compare_exchange_(size_t size, void *at, void *expected, void *value, int success, int failure) {
    bool is_equal;
    MASKED((is_equal = !memcmp(at, expected, size)) ? memcpy(at, value, size) : memcpy(expected, at, size));
    return is_equal;
}

// Masking is a lock, which an interrupt that cannot be masked does not heed.
bool __atomic_is_lock_free_(size_t size, void *at) { return false; }
void atomic_thread_fence(int order) { FENCE; }
void atomic_signal_fence(int order) { FENCE; }
