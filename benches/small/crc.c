/* Three checksums, bit by bit: shifts at 8, 16 and 32 bits. */
#include "print.h"

static uint8_t data[600];

static uint8_t crc8(const uint8_t *p, uint16_t n) {
    uint8_t crc = 0, bit;
    while (n--) {
        crc ^= *p++;
        for (bit = 0; bit < 8; bit++) crc = crc & 0x80 ? crc << 1 ^ 7 : crc << 1;
    }
    return crc;
}

static uint16_t crc16(const uint8_t *p, uint16_t n) {
    uint16_t crc = 0xffff;
    uint8_t bit;
    while (n--) {
        crc ^= (uint16_t)*p++ << 8;
        for (bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    }
    return crc;
}

static uint32_t crc32(const uint8_t *p, uint16_t n) {
    uint32_t crc = 0xffffffff;
    uint8_t bit;
    while (n--) {
        crc ^= *p++;
        for (bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
    }
    return ~crc;
}

int main(void) {
    uint16_t i;
    uint32_t sum;
    for (i = 0; i < sizeof data; i++) data[i] = i ^ i >> 3;
    print_hex(crc8(data, sizeof data));
    print_hex(crc16(data, sizeof data));
    sum = crc32(data, sizeof data);
    print_hex(sum >> 16);
    print_hex(sum);
    return 0;
}
