/* Runs the image in the file that is its argument. A fault of the program ends it with a signal, as a crash would. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint8_t memory[0x40000];

static _Noreturn void fault(const char *what, uint32_t address) {
    fprintf(stderr, "%s at %#x\n", what, (unsigned)address);
    abort();
}

static uint8_t *at(uint32_t address, uint32_t bytes) {
    if (address > sizeof memory - bytes) fault("no memory", address);
    return memory + address;
}

static uint32_t load(uint32_t address) {
    const uint8_t *p = at(address, 4);
    return (uint32_t)p[0] << 24 | p[1] << 16 | p[2] << 8 | p[3];
}

static void store(uint32_t address, uint32_t value) {
    for (int i = 0; i < 4; i++) at(address, 4)[i] = value >> (24 - 8 * i);
}

int main(int argc, char **argv) {
    FILE *image = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!image || !fread(memory, 1, sizeof memory, image)) return fputs("usage: simulator IMAGE\n", stderr), 2;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (uint32_t r[16] = {0}, pc = 0;; r[0] = 0) {
        const uint8_t *code = at(pc, 6);
        uint32_t *d = &r[code[1] >> 4], a = r[code[1] & 15], n = load(pc + 2);
        if (code[0] & 128) n = r[n & 15];
        pc += 6;
        switch (code[0] & 127) {
        case 1: *d = a + n; break;
        case 2: *d = a - n; break;
        case 3: *d = a & n; break;
        case 4: *d = a | n; break;
        case 5: *d = a ^ n; break;
        case 6: *d = a << (n & 31); break;
        case 7: *d = a >> (n & 31); break;
        case 8: *d = (int32_t)a >> (n & 31); break;
        case 9: *d = a * n; break;
        case 16: *d = load(a + n); break;
        case 17: *d = *at(a + n, 1); break;
        case 18: store(a + n, *d); break;
        case 19: *at(a + n, 1) = *d; break;
        case 32: if (*d == a) pc = n; break;
        case 33: if (*d != a) pc = n; break;
        case 34: if ((int32_t)*d < (int32_t)a) pc = n; break;
        case 35: if ((int32_t)*d >= (int32_t)a) pc = n; break;
        case 36: if (*d < a) pc = n; break;
        case 37: if (*d >= a) pc = n; break;
        case 48: *d = pc, pc = a + n; break;
        case 49: putchar(*d & 255); break;
        case 50: return *d & 255;
        default: fault("no instruction", pc - 6);
        }
    }
}
