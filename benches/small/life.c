/* Conway's game of life on a small board: arrays with two dimensions. */
#include "print.h"

#define SIZE 16
static uint8_t board[SIZE][SIZE], next[SIZE][SIZE];

static void step(void) {
    uint8_t x, y, around;
    for (y = 1; y < SIZE - 1; y++) {
        for (x = 1; x < SIZE - 1; x++) {
            around = board[y - 1][x - 1] + board[y - 1][x] + board[y - 1][x + 1] + board[y][x - 1] + board[y][x + 1] +
                   board[y + 1][x - 1] + board[y + 1][x] + board[y + 1][x + 1];
            next[y][x] = around == 3 || (around == 2 && board[y][x]);
        }
    }
    for (y = 1; y < SIZE - 1; y++) {
        for (x = 1; x < SIZE - 1; x++) board[y][x] = next[y][x];
    }
}

int main(void) {
    uint8_t x, y;
    uint16_t row;
    board[6][7] = board[6][8] = board[7][6] = board[7][7] = board[8][7] = 1;
    for (x = 0; x < 20; x++) step();
    for (y = 0; y < SIZE; y++) {
        row = 0;
        for (x = 0; x < SIZE; x++) row = row << 1 | board[y][x];
        print_hex(row);
    }
    return 0;
}
