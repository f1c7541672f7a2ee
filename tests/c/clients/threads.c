/* Four threads label `U(K)` at ever new prices of `K`. Rule 2 wins below 9, and rule 1 from there on. Then it prints
   how many states a tree allocates with an empty cache, and with a full one. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct node { int op, price; struct node *kid; intptr_t state; } *NODEPTR_TYPE;
static __thread int allocated;
#define OP_LABEL(p) ((p)->op)
#define NTH_CHILD(p, position) ((void)(position), (p)->kid)
#define STATE_LABEL(p) ((p)->state)
#define COST_price(p) ((p)->price)
#define ALLOC(bytes) (allocated++, malloc(bytes))
#define FREE_STATE(memory) free(memory)
#include "matcher.c"

static int is_wrong(int price) {
    struct node leaf = {burm_K_OP, price, 0, 0}, root = {burm_U_OP, 0, &leaf, 0};
    int rule = burm_rule(burm_label(&root), 1);
    burm_free_state(leaf.state);
    burm_free_state(root.state);
    return rule != (price < 9 ? 2 : 1);
}

static void *work(void *wrong) {
    for (int price = 0; price < 30000; price++)
        *(int *)wrong += is_wrong(price) + is_wrong(price % 20);
    return 0;
}

int main(void) {
    pthread_t threads[4];
    int wrong[4] = {0}, when_full;
    for (int at = 0; at < 4; at++)
        pthread_create(&threads[at], 0, work, &wrong[at]);
    for (int at = 0; at < 4; at++)
        pthread_join(threads[at], 0);
    work(wrong);
    allocated = 0;
    wrong[0] += is_wrong(1000000);
    when_full = allocated;
    burm_clear_cache();
    allocated = 0;
    wrong[0] += is_wrong(1000000);
    printf("%d wrong, then %d and %d allocated\n", wrong[0] + wrong[1] + wrong[2] + wrong[3], allocated, when_full);
    return 0;
}
