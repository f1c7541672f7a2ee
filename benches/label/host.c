/* Times one matcher in C on the nodes in a file, as host.rs does one in Rust. It follows the matcher, the
   rules' costs in `host_costs`, and `STATE_BYTES`. With no arguments it prints the last of those. */

struct record { uint16_t op; uint8_t kind, is_root; uint32_t kids[3]; int64_t value; };

/* The usual reducer of a client. It adds up the rules' numbers, or their costs. */
#define REDUCER(name, amount) \
    static long name(NODEPTR_TYPE node, int goal) { \
        int rule = burm_rule(STATE_LABEL(node), goal); \
        short *goals = burm_nts[rule]; \
        NODEPTR_TYPE kids[16]; \
        long sum = amount; \
        burm_kids(node, rule, kids); \
        for (int index = 0; goals[index]; index++) \
            sum += name(kids[index], goals[index]); \
        return sum; \
    }
REDUCER(host_walk, rule)
REDUCER(host_cost, host_costs[rule])

static double host_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1e9 + time.tv_nsec;
}

int main(int count, char **arguments) {
    if (count < 3)
        return printf("%d", (int)STATE_BYTES) < 0;
    FILE *file = fopen(arguments[1], "rb");
    assert(file);
    fseek(file, 0, SEEK_END);
    size_t total = ftell(file) / sizeof (struct record), trees = 0;
    rewind(file);
    NODEPTR_TYPE *roots = calloc(total, sizeof *roots);
    host_nodes = calloc(total + 1, sizeof *host_nodes);
    host_free = host_arena = malloc(total * (STATE_BYTES + 8));
    assert(host_nodes && roots && host_arena);
    struct record record;
    for (size_t at = 0; fread(&record, sizeof record, 1, file) == 1; at++) {
        struct node *node = HOST_NODE(HOST_HANDLE(at));
        node->op = record.op + 1;
        node->kind = record.kind;
        node->value = record.value;
        for (int index = 0; index < 3; index++)
            node->kids[index] = record.kids[index] == UINT32_MAX ? 0 : HOST_HANDLE(record.kids[index]);
        if (record.is_root)
            roots[trees++] = HOST_HANDLE(at);
    }
#ifdef burm_ARRAYS
    host_states = calloc(total + 1, sizeof *host_states);
    assert(host_states);
#define LABEL_ALL() burm_label_array(HOST_HANDLE(0), total)
#define LABEL_ONE(root) (void)0
#else
#define LABEL_ALL() (void)0
#define LABEL_ONE(root) (host_free = host_arena, burm_label(root))
#endif
    if (strstr(arguments[2], "costs")) {
        LABEL_ALL();
        for (size_t tree = 0; tree < trees; tree++) {
            LABEL_ONE(roots[tree]);
            printf("%ld\n", host_cost(roots[tree], 1));
        }
        return 0;
    }
    int walks = strstr(arguments[2], "walk") != NULL;
    size_t visited = walks || !strstr(arguments[2], "array") ? trees : 0;
    double start = host_now(), best = 1e300;
    for (int passes = 0; passes < 3 || host_now() - start < 60e6; passes++) {
        double before = host_now();
        long sum = 0;
#ifdef burm_CACHE_BYTES
        if (strcmp(arguments[2], "cold") == 0)
            burm_clear_cache();
#endif
        LABEL_ALL();
        for (size_t tree = 0; tree < visited; tree++) {
            LABEL_ONE(roots[tree]);
            if (walks)
                sum += host_walk(roots[tree], 1);
            __asm__ volatile("" : "+r"(sum) : : "memory");
        }
        double taken = host_now() - before;
        best = taken < best ? taken : best;
    }
    printf("%f\n", best / total);
    return 0;
}
