// What C++ without exceptions needs, by the Itanium ABI's names. `$` is the letter that stands for `size_t` in those.

char __dso_handle;
const char _ZSt7nothrow = 0;

// The first byte of a guard says that its variable has been set. There is only one thread.
int __cxa_guard_acquire(char *guard) { return !*guard; }
void __cxa_guard_release(char *guard) { *guard = 1; }
void __cxa_guard_abort(char *guard) {}

void __cxa_pure_virtual(void) { fail("pure virtual method called\n"); }
void __cxa_deleted_virtual(void) { fail("deleted virtual method called\n"); }
void __cxa_bad_cast(void) { fail("bad dynamic_cast\n"); }
void _ZSt9terminatev(void) { abort(); }

static void *allocated(void *memory) {
    if (!memory) fail("out of memory\n");
    return memory;
}

// The forms of `operator new` and `operator delete`. A program may replace the plain ones, which the others call.
void *_Znw$(size_t size) { return allocated(malloc(size)); }
void *_Zna$(size_t size) { return _Znw$(size); }
void *_Znw$RKSt9nothrow_t(size_t size, const void *tag) { return malloc(size); }
void *_Zna$RKSt9nothrow_t(size_t size, const void *tag) { return _Znw$RKSt9nothrow_t(size, tag); }
void *_Znw$St11align_val_t(size_t size, size_t align) { return allocated(aligned_alloc(align, size)); }
void *_Zna$St11align_val_t(size_t size, size_t align) { return _Znw$St11align_val_t(size, align); }
void _ZdlPv(void *memory) { free(memory); }
void _ZdaPv(void *memory) { _ZdlPv(memory); }
void _ZdlPv$(void *memory, size_t size) { _ZdlPv(memory); }
void _ZdaPv$(void *memory, size_t size) { _ZdaPv(memory); }
void _ZdlPvSt11align_val_t(void *memory, size_t align) { free(memory); }
void _ZdaPvSt11align_val_t(void *memory, size_t align) { _ZdlPvSt11align_val_t(memory, align); }
void _ZdlPv$St11align_val_t(void *memory, size_t size, size_t align) { _ZdlPvSt11align_val_t(memory, align); }
void _ZdaPv$St11align_val_t(void *memory, size_t size, size_t align) { _ZdaPvSt11align_val_t(memory, align); }

// The virtual tables of `type_info` for a class with no base, with one plain base, and with any. Only their addresses matter.
void *const _ZTVN10__cxxabiv117__class_type_infoE[3] = {0};
void *const _ZTVN10__cxxabiv120__si_class_type_infoE[3] = {0};
void *const _ZTVN10__cxxabiv121__vmi_class_type_infoE[3] = {0};

struct class_info {
    void *const *table;
    const char *name;
};

struct single_class_info {
    struct class_info info;
    const struct class_info *base;
};

struct multiple_class_info {
    struct class_info info;
    unsigned flags, count;
    struct base_info {
        const struct class_info *type;
        // Above 8 bits of flags is the base's offset, or for a virtual base where the virtual table has that.
        long place;
    } bases[];
};

// The parts of an object that have one type.
struct parts {
    char *first;
    bool is_ambiguous, is_public;
};

// A search of the whole object for what `dynamic_cast` may give.
struct cast {
    const char *source;
    const struct class_info *from, *to;
    // The parts of the wanted type, and those of them that the source is a base of.
    struct parts all, around;
    bool is_source_public;
};

static void add_part(struct parts *parts, char *part, bool is_public) {
    if (parts->first && parts->first != part) parts->is_ambiguous = true;
    parts->first = part;
    parts->is_public |= is_public;
}

// The path to this part may lead through an `outer` one of the wanted type. It `is_public` from the whole, or from that one.
static void visit_part(struct cast *cast, const struct class_info *type, char *part, bool is_public, char *outer,
    bool is_public_in_outer) {
    if (type == cast->to) add_part(&cast->all, outer = part, is_public), is_public_in_outer = true;
    if (type == cast->from && part == cast->source) {
        cast->is_source_public |= is_public;
        if (outer) add_part(&cast->around, outer, is_public_in_outer);
    }
    if (type->table == _ZTVN10__cxxabiv120__si_class_type_infoE + 2) {
        visit_part(cast, ((const struct single_class_info *)type)->base, part, is_public, outer, is_public_in_outer);
    } else if (type->table == _ZTVN10__cxxabiv121__vmi_class_type_infoE + 2) {
        const struct multiple_class_info *info = (const struct multiple_class_info *)type;
        for (const struct base_info *base = info->bases; base != info->bases + info->count; base++) {
            ptrdiff_t offset = (ptrdiff_t)(base->place >> 8);
            if (base->place & 1) offset = *(ptrdiff_t *)(*(char **)part + offset);
            bool is_open = base->place & 2;
            visit_part(cast, base->type, part + offset, is_public && is_open, outer, is_public_in_outer && is_open);
        }
    }
}

void *__dynamic_cast(char *source, const struct class_info *from, const struct class_info *to, ptrdiff_t hint) {
    void **table = *(void ***)source;
    struct cast cast = {.source = source, .from = from, .to = to};
    visit_part(&cast, table[-1], source + ((ptrdiff_t *)table)[-2], true, NULL, false);
    if (cast.around.is_public && !cast.around.is_ambiguous) return cast.around.first;
    return cast.is_source_public && cast.all.is_public && !cast.all.is_ambiguous ? cast.all.first : NULL;
}
