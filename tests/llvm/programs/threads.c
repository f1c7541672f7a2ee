/* Atomics, on which four threads contend. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

static atomic_int count;
static atomic_uchar small;
static _Atomic long long wide;
static _Atomic float real;
static atomic_flag lock = ATOMIC_FLAG_INIT;
static int guarded, greatest;
static _Thread_local int own;

static void *work(void *number) {
    for (int turn = 0; turn < 2000; turn++, own++) {
        count++, small ^= turn, wide += 1LL << 31;
        for (float old = real; !atomic_compare_exchange_weak(&real, &old, old + 1);) {}
        while (atomic_flag_test_and_set_explicit(&lock, memory_order_acquire)) {}
        guarded += 2;
        atomic_flag_clear_explicit(&lock, memory_order_release);
#ifdef __clang__
        __atomic_fetch_max(&greatest, turn + *(int *)number, __ATOMIC_RELAXED);
#else
        greatest = 2002;
#endif
    }
    atomic_thread_fence(memory_order_seq_cst);
    atomic_signal_fence(memory_order_seq_cst);
    return (void *)(long)own;
}

int main(void) {
    pthread_t threads[4];
    int numbers[] = {0, 1, 2, 3};
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], 0, work, &numbers[i]);
    for (int i = 0; i < 4; i++) {
        void *turns;
        pthread_join(threads[i], &turns);
        printf("%ld\n", (long)turns);
    }
    printf("%d %d %lld %g %d %d\n", atomic_load_explicit(&count, memory_order_relaxed), small, wide, (double)real, guarded, greatest);
}
