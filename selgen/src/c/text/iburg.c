#include <limits.h>
#include <stddef.h>
#include <stdlib.h>
#ifndef STATE_TYPE
#define STATE_TYPE @STATE@
#endif
#ifndef ALLOC
#define ALLOC(bytes) malloc(bytes)
#endif
#ifndef $_assert
#define $_assert(holds, report) if (!(holds)) { report; abort(); }
#endif
