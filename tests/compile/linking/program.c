/* The other half of library.ir. */
#include <stdio.h>

union pointer { void *value; char room[8]; };

extern int copied;
extern const union pointer pointers[4];
int triple(int), sum(int);
void *address(int);

int from_c = 2, replaced = 200, merged = 5000;
__asm__(".pushsection .data\n.balign 4\n.globl \"two words\"\n\"two words\": .4byte 30000\n.popsection");
int hook(void) { return 100000; }
int in_c(int n) { return 2 * n; }

int main(void) {
    void *expected[] = {(void *)triple, (void *)puts, (void *)in_c, &copied, 0, pointers[3].value};
    for (int i = 0; i < 6; i++) printf("%d", address(i) == expected[i]);
    printf(" %d%d%d", pointers[0].value == (void *)triple, pointers[1].value == (void *)puts, pointers[2].value == &copied);
    printf(" %d %s", address(7) == &from_c, (char *)address(5));
    printf(" %d", *(int *)address(6));
    copied += 100;
    printf(" %d", sum(3));
    printf(" %d\n", copied);
}
