/* Three threads are alive at once, and each finds only its own work in the variables of threads.ir. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>

_Thread_local int theirs = 100;
extern _Thread_local int ours[2];
int work(int);
void *address(int);

static pthread_barrier_t barrier;
static char lines[3][60];

static void *run(void *argument) {
    int number = (intptr_t)argument;
    ours[0] += number;
    pthread_barrier_wait(&barrier);
    int result = work(10 * (number + 1));
    pthread_barrier_wait(&barrier);
    int agree = address(0) == &theirs && address(1) == ours && (uintptr_t)address(2) % 64 == 0;
    sprintf(lines[number], "%d %d %d %d", result, theirs, ours[1], agree);
    return 0;
}

int main(void) {
    pthread_t threads[2];
    pthread_barrier_init(&barrier, 0, 3);
    for (intptr_t i = 0; i < 2; i++) pthread_create(&threads[i], 0, run, (void *)(i + 1));
    run(0);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], 0);
    printf("%s, %s, %s\n", lines[0], lines[1], lines[2]);
}
