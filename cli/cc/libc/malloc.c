// The heap is a row of blocks with boundary tags, so a freed block is merged with its neighbours at once. Free blocks are
// listed by size. The row ends in a header with no size, and grows into the spec's heap as it is needed. If Leader's `new` has
// taken from that meanwhile, a further row starts.

// Sizes are in bytes, include the header, and are multiples of its size.
struct block {
    // That of the block before, or 0 for the first of a row.
    _Alignas(max_align_t) size_t previous_size;
    // With IN_USE added, unless the block is free.
    size_t size;
};

// What a free block holds.
struct links {
    struct block *next, **place;
};

#define IN_USE 1
#define HEADER sizeof(struct block)
#define LEAST_BLOCK (HEADER + (sizeof(struct links) + HEADER - 1) / HEADER * HEADER)
// No request is larger, so sums of sizes don't overflow, and fit the IR's `int`.
#define MOST_BYTES (SIZE_MAX < 1ul << 30 ? SIZE_MAX - 8 * HEADER : (size_t)(1ul << 30))
#define BINS (SIZE_MAX < 1ul << 30 ? 18 : 34)

static struct block *bins[BINS];
static struct block *row_end;

static struct block *block_at(struct block *block, size_t offset) { return (struct block *)((char *)block + offset); }
static struct links *links_of(struct block *block) { return (struct links *)(block + 1); }
static size_t size_of(const struct block *block) { return block->size & ~(size_t)IN_USE; }

// Small sizes have a bin each, and then each power of two has one.
static struct block **bin_of(size_t size) {
    struct block **bin = bins;
    for (size /= HEADER; size > 7; size >>= 1) bin++;
    return bin == bins ? bin + size - 2 : bin + 5 < bins + BINS ? bin + 5 : bins + BINS - 1;
}

static void set_size(struct block *block, size_t size, size_t mark) {
    block->size = size | mark;
    block_at(block, size)->previous_size = size;
}

static void unlist(struct block *block) {
    struct links *links = links_of(block);
    *links->place = links->next;
    if (links->next) links_of(links->next)->place = links->place;
}

// The block before, if that is free.
static struct block *free_block_before(struct block *block) {
    struct block *before = (struct block *)((char *)block - block->previous_size);
    return before->size & IN_USE ? NULL : before;
}

// Frees a block that is in use.
static void release(struct block *block) {
    size_t size = size_of(block);
    struct block *after = block_at(block, size), *before = free_block_before(block);
    if (!(after->size & IN_USE)) unlist(after), size += after->size;
    if (before) unlist(before), size += before->size, block = before;
    set_size(block, size, 0);
    struct block **bin = bin_of(size);
    links_of(block)->next = *bin;
    links_of(block)->place = bin;
    if (*bin) links_of(*bin)->place = &links_of(block)->next;
    *bin = block;
}

// Cuts a block that is not listed in two that are in use, and returns the second.
static struct block *cut(struct block *block, size_t size) {
    struct block *rest = block_at(block, size);
    set_size(rest, size_of(block) - size, IN_USE);
    set_size(block, size, IN_USE);
    return rest;
}

// Marks a block that is not listed as in use, and frees what it has beyond a size.
static void *trim(struct block *block, size_t size) {
    block->size |= IN_USE;
    if (size_of(block) - size >= LEAST_BLOCK) release(cut(block, size));
    return block + 1;
}

// Makes the last block a free one of at least this size, which it is not yet.
static bool grow(size_t size) {
    char *top = __machine_grow_heap(0);
    if (!row_end || top != (char *)(row_end + 1)) {
        size_t padding = -(uintptr_t)top & (HEADER - 1);
        if (!__machine_grow_heap((int32_t)(padding + HEADER))) return false;
        row_end = (struct block *)(top + padding);
        row_end->previous_size = 0;
        row_end->size = IN_USE;
    }
    struct block *last = free_block_before(row_end), *added = row_end;
    if (last) size -= last->size;
    if (!__machine_grow_heap((int32_t)size)) return false;
    set_size(added, size, IN_USE);
    row_end = block_at(added, size);
    row_end->size = IN_USE;
    release(added);
    return true;
}

static size_t block_size(size_t bytes) {
    size_t size = (bytes + 2 * HEADER - 1) & -HEADER;
    return size < LEAST_BLOCK ? LEAST_BLOCK : size;
}

static void *allocate(size_t bytes) {
    if (bytes <= MOST_BYTES) {
        size_t size = block_size(bytes);
        do {
            for (struct block **bin = bin_of(size); bin != bins + BINS; bin++) {
                for (struct block *block = *bin; block; block = links_of(block)->next) {
                    if (block->size >= size) return unlist(block), trim(block, size);
                }
            }
        } while (grow(size));
    }
    errno = ENOMEM;
    return NULL;
}

void *malloc(size_t bytes) { return allocate(bytes); }

void free(void *memory) {
    if (memory) release((struct block *)memory - 1);
}

void *calloc(size_t count, size_t size) {
    size_t bytes = size && count > SIZE_MAX / size ? SIZE_MAX : count * size;
    void *memory = malloc(bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

void *realloc(void *memory, size_t bytes) {
    if (!memory || bytes > MOST_BYTES) return allocate(bytes);
    struct block *block = (struct block *)memory - 1;
    if (!bytes) return release(block), NULL;
    size_t size = block_size(bytes), old = size_of(block);
    if (size <= old) return trim(block, size);
    struct block *after = block_at(block, old), *before = free_block_before(block);
    size_t ahead = after->size & IN_USE ? 0 : after->size;
    // The last block grows in place, so that it may take the whole heap.
    if (old + ahead < size && block_at(after, ahead) == row_end && __machine_grow_heap(0) == (void *)(row_end + 1)) {
        if (grow(size - old < LEAST_BLOCK ? LEAST_BLOCK : size - old)) ahead = after->size;
    }
    if (old + ahead + (before ? before->size : 0) < size) {
        void *moved = allocate(bytes);
        if (moved) memmove(moved, memory, old - HEADER), release(block);
        return moved;
    }
    if (ahead) unlist(after);
    size_t whole = old + ahead;
    if (whole < size) {
        unlist(before);
        whole += before->size;
        block = before;
        memmove(block + 1, memory, old - HEADER);
    }
    set_size(block, whole, IN_USE);
    return trim(block, size);
}

static void *allocate_aligned(size_t align, size_t bytes) {
    if (align <= HEADER) return malloc(bytes);
    bool is_possible = align <= MOST_BYTES && bytes <= MOST_BYTES - align;
    char *memory = allocate(is_possible ? block_size(bytes) + align + LEAST_BLOCK : SIZE_MAX);
    if (!memory) return NULL;
    struct block *first = (struct block *)memory - 1;
    struct block *block = cut(first, LEAST_BLOCK + (-(uintptr_t)(memory + LEAST_BLOCK) & (align - 1)));
    release(first);
    return trim(block, block_size(bytes));
}

void *aligned_alloc(size_t align, size_t bytes) {
    if (align && !(align & (align - 1))) return allocate_aligned(align, bytes);
    errno = EINVAL;
    return NULL;
}

int posix_memalign(void **result, size_t align, size_t bytes) {
    if (align < sizeof(void *) || align & (align - 1)) return EINVAL;
    void *memory = allocate_aligned(align, bytes);
    if (memory) *result = memory;
    return memory ? 0 : ENOMEM;
}
