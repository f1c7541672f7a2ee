// The end of the program. The back end runs the destructors when `main` returns or the spec's `exit` is called.

void exit(int status) { __machine_exit(status); }
void _Exit(int status) { __machine_halt(status); }
void _exit(int status) { __machine_halt(status); }

// The status is what a shell reports for SIGABRT.
void abort(void) { __machine_halt(134); }

static __LIBC_NORETURN void fail(const char *message) {
    put_text(&streams[1], message);
    abort();
}

void __assert_fail(const char *test, const char *file, unsigned line, const char *function) {
    const FILE *errors = &streams[1];
    unsigned char digits[sizeof line * 3];
    put_text(errors, file);
    put_byte(errors, ':');
    for (int count = find_digits(digits, line, 10); count--;) put_byte(errors, '0' + digits[count]);
    put_text(errors, ": ");
    put_text(errors, function);
    put_text(errors, ": Assertion `");
    put_text(errors, test);
    fail("' failed.\n");
}

// With `is_plain`, the function takes no argument.
struct handler {
    void (*function)(void *);
    void *argument;
    bool is_plain;
};

// `libc.rs` gives MOST_HANDLERS.
static struct handler handlers[MOST_HANDLERS];
static struct handler *handlers_end = handlers;

static void run_handlers(void) {
    while (handlers_end != handlers) {
        struct handler *last = --handlers_end;
        if (last->is_plain) ((void (*)(void))last->function)();
        else last->function(last->argument);
    }
}

// Handlers run before all destructors, and those that a destructor adds run after them.
#define IN_SECTION(name) __attribute__((__used__, __section__(name)))
typedef void (*const destructor)(void);
static destructor first_destructor[1] IN_SECTION(".fini_array") = {run_handlers};
static destructor last_destructor[1] IN_SECTION(".fini_array.00000") = {run_handlers};

static int add_handler(void (*function)(void *), void *argument, bool is_plain) {
    (void)first_destructor, (void)last_destructor;
    if (handlers_end == handlers + MOST_HANDLERS) return -1;
    handlers_end->function = function;
    handlers_end->argument = argument;
    handlers_end++->is_plain = is_plain;
    return 0;
}

int atexit(void (*function)(void)) { return add_handler((void (*)(void *))function, NULL, true); }
int __cxa_atexit(void (*function)(void *), void *argument, void *library) { return add_handler(function, argument, false); }
