#include <stdio.h>

extern _Thread_local long own[2];
extern long dotted __asm__("with.dot"), __start_rows[];
_Thread_local long theirs = 7;
long plain = 10, shared;

void report(void) {
    printf("%ld %ld %ld %ld %ld\n", own[1], shared, dotted, __start_rows[0], __start_rows[1]);
}
