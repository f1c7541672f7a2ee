// What the other files build on. `libc.rs` makes one unit of the definitions that a program needs, in their order here.
//
// A definition starts in the first column, and goes on over indented lines and a closing brace. Its name is the word before
// its first `(`, `[`, `=`, `{` or `;`. It is compiled only if the program or another such definition has that word. A `$` in a
// name makes it a template, and a final `_` is no part of a symbol.
#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// The spec's routines, and the back end's. They take the IR's `int`.
extern void __machine_put(int32_t byte);
extern void __machine_put_error(int32_t byte);
extern __LIBC_NORETURN void __machine_exit(int32_t status);
// It stops without running destructors.
extern __LIBC_NORETURN void __machine_halt(int32_t status);
// It takes bytes from the heap as `sbrk` does, and returns null if there are too few.
extern void *__machine_grow_heap(int32_t bytes);
// Only a spec for which `HAS_MASKS` holds has these.
extern int32_t __machine_mask(void);
extern void __machine_restore(int32_t state);

#undef errno
int errno;
