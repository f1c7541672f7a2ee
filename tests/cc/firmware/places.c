// Code and data in sections and at fixed addresses. The simulator starts with all bits set where nothing is loaded.
#include <stdint.h>
#include <stdio.h>

#define AT(place) __attribute__((address(place)))

const uint16_t serial AT(0xf000) = 0x1234, fuse AT(0xf002) = 0;
uint16_t mailbox AT(0xe000) = 77, cleared AT(0xe002) = 0;
static volatile uint16_t same AT(0xe000);
volatile uint16_t *pointer = &same + 1;
__attribute__((section(".noinit"))) volatile uint16_t survivor;
__attribute__((section("settings"))) char mode = 'x';
__attribute__((section("settings"))) long speed = 9600;
volatile char odd = 3, zero;
volatile long big = 100000, zeros[9];
const char *volatile text = "text";

AT(0xd002) int twice(int n) { return 2 * n; }
__attribute__((section("fast"), noinline)) int thrice(int n) { return 3 * n; }
__attribute__((naked)) int sum(int a, int b) { __asm__("add r13, r12\nret"); }

int main(void) {
    int (*entry)(int) = (int (*)(int))0xd002;
    same++;
    printf("%x %d %d %d %d\n", *(volatile uint16_t *)0xf000, *(volatile uint16_t *)0xf002, *(volatile uint16_t *)&mailbox,
           *pointer, entry(odd));
    printf("%x %c %ld %d %ld %ld %s %d %d\n", survivor, mode, speed, zero, big, zeros[8], text, thrice(odd), sum(odd, 4));
}
