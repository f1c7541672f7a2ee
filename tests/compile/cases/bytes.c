/* These see whole ints where the Leader program sees chars. Only RISC-V's ABI has the sender extend a char. */
#ifdef __riscv
#define SENT(n) ((unsigned char)(n))
#else
#define SENT(n) (n)
#endif

int sum(int a, int b, int c, int d, int e, int f, int g, int h, int i);

int low(int n) { return SENT(n); }
int call_with_junk(void) { return sum(SENT(0x1201), 0, 0, 0, 0, 0, 0, 0, SENT(-2)); }
