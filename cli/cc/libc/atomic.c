// libatomic's functions for one core, where they are plain accesses. `$` is the size in bytes.

typedef uint8_t word1;
typedef uint16_t word2;
typedef uint32_t word4;
typedef uint64_t word8;

#define UPDATE(type, value, result) type old = *at, new = (type)(value); *at = new; return result

word$ __atomic_load_$(volatile word$ *at, int order) { return *at; }
void __atomic_store_$(volatile word$ *at, word$ value, int order) { *at = value; }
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
    word$ old = *at;
    if (old != *expected) return *expected = old, false;
    return *at = value, true;
}

void __atomic_load_(size_t size, void *at, void *result, int order) { memcpy(result, at, size); }
void __atomic_store_(size_t size, void *at, void *value, int order) { memcpy(at, value, size); }

void __atomic_exchange_(size_t size, void *at, void *value, void *result, int order) {
    memmove(result, value, size);
    swap_bytes(at, result, size);
}

bool __atomic_compare_exchange_(size_t size, void *at, void *expected, void *value, int success, int failure) {
    if (memcmp(at, expected, size)) return memcpy(expected, at, size), false;
    return memcpy(at, value, size), true;
}

// An interrupt may come between the load and the store.
bool __atomic_is_lock_free_(size_t size, void *at) { return false; }
void atomic_thread_fence(int order) { __atomic_signal_fence(__ATOMIC_SEQ_CST); }
void atomic_signal_fence(int order) { __atomic_signal_fence(__ATOMIC_SEQ_CST); }
