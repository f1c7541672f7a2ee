// The start and the end of a program, atomics, and what C++ needs.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <new>

#pragma clang diagnostic ignored "-Watomic-alignment"

struct Noisy {
    const char *name;
    Noisy(const char *name) : name(name) { std::printf("+%s ", name); }
    ~Noisy() { std::printf("-%s ", name); }
};

Noisy first("first"), second("second");
__attribute__((constructor(300))) static void later() { std::printf("300 "); }
__attribute__((constructor(200))) static void sooner() { std::printf("200 "); }
__attribute__((destructor(200))) static void last() { std::puts("~200"); }
__attribute__((destructor(300))) static void not_last() { std::printf("~300 "); }
static void once() { static Noisy local("local"); }

struct Base { virtual int get() = 0; virtual ~Base() {} };
struct Left : virtual Base { int get() override { return 1; } };
struct Right : virtual Base { std::int32_t n = 5; };
struct Other { virtual ~Other() {} };
struct Both : Left, Right, private Other { Other *other() { return this; } };
struct alignas(32) Aligned { char c; };

__attribute__((noinline)) static void cast(Base *base, Other *other) {
    Right *right = dynamic_cast<Right *>(base);
    std::printf("%d %d %d %d ", right ? (int)right->n : 0, !dynamic_cast<Other *>(base), !dynamic_cast<Both *>(other), base->get());
    delete base;
}

std::uint32_t word = 5;
std::uint64_t wide = 1;
std::uint8_t byte = 0xf0;

int main() {
    once(), once();
    std::atexit([] { std::printf("handler "); });
    Both *both = new Both;
    cast(both, both->other());
    cast(new (std::nothrow) Left, nullptr);
    Aligned *volatile aligned = new Aligned[2];
    std::printf("%d ", (int)((std::uintptr_t)aligned % 32));
    delete[] aligned;
    std::uint32_t expected = 5;
    __atomic_fetch_add(&word, 70000, __ATOMIC_SEQ_CST);
    bool is_swapped = __atomic_compare_exchange_n(&word, &expected, 1, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    __atomic_fetch_sub(&wide, 2, __ATOMIC_RELAXED);
    std::printf("%d %ld %llx %x ", is_swapped, (long)expected, (long long)wide, __atomic_nand_fetch(&byte, 0x3c, __ATOMIC_RELAXED));
    std::exit(3);
}
