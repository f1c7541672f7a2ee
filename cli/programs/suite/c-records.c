#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

struct point { short x, y; };
struct shape { char tag; long area; struct point corners[3]; const char *name; };
struct flags { unsigned low : 3; signed middle : 5; unsigned high : 7; };

static struct shape shapes[] = {{'a', 100000, {{1, 2}, {3, 4}, {5, 6}}, "first"}, {'b', -7, {{7, 8}}, "second"}};
static volatile int one = 1;

__attribute__((noinline)) static struct point flip(struct point p) { return (struct point){p.y, p.x}; }

__attribute__((noinline)) static struct shape grow(int by, struct shape s) {
    s.area += by;
    s.corners[2] = flip(s.corners[by]);
    return s;
}

__attribute__((noinline)) static void raise_middle(struct flags *f) { f->middle += one; }

int main(void) {
    struct shape s = grow(one, shapes[one - 1]);
    SAY("%c %ld %d %d %s\n", s.tag, s.area, s.corners[2].x, s.corners[2].y, s.name); //> a 100001 4 3 first
    SAY("%ld %s\n", shapes[one - 1].area, shapes[one].name); //> 100000 second
    struct flags f = {4 + one, -8 - one, 100};
    raise_middle(&f);
    SAY("%d %d %d\n", f.low, f.middle, f.high); //> 5 -8 100
}
