int ra(void), été(void);

int a0(int n) { return ra() + n; }
int größe(void) { return été() + 1; }
