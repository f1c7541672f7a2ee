/* Counts the ways to place seven queens: recursion, and small arrays of bytes. */
#include "print.h"

#define SIZE 7
static uint8_t column[SIZE], rising[2 * SIZE], falling[2 * SIZE];

static uint16_t place(uint8_t row) {
    uint8_t c;
    uint16_t ways = 0;
    if (row == SIZE) return 1;
    for (c = 0; c < SIZE; c++) {
        if (column[c] || rising[row + c] || falling[row + SIZE - c]) continue;
        column[c] = rising[row + c] = falling[row + SIZE - c] = 1;
        ways += place(row + 1);
        column[c] = rising[row + c] = falling[row + SIZE - c] = 0;
    }
    return ways;
}

int main(void) {
    print_hex(place(0));
    return 0;
}
