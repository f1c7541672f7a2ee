/* These see whole ints where the Leader program sees chars. */
int sum(int a, int b, int c, int d, int e, int f, int g, int h, int i);

int low(int n) { return n; }
int call_with_junk(void) { return sum(0x1201, 0, 0, 0, 0, 0, 0, 0, -2); }
