#include <stdint.h>
#include <stdio.h>

#define SAY(...) (printf(__VA_ARGS__), fflush(NULL))

static volatile int8_t tiny = -100;
static volatile int32_t wide_half = 60000;
static volatile int32_t whole = -123456789;
static const char *volatile digits = "123456789";

static uint32_t crc32(const char *text) {
    uint32_t crc = 0xffffffff;
    while (*text) {
        crc ^= (uint8_t)*text++;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xedb88320 : crc >> 1;
    }
    return ~crc;
}

int main(void) {
    uint16_t half = wide_half;
    SAY("%d %d\n", tiny, (uint8_t)tiny); //> -100 156
    SAY("%u %d\n", (unsigned)half, (int16_t)half); //> 60000 -5536
    SAY("%ld %ld\n", (long)(whole / 1000), (long)(whole % 1000)); //> -123456 -789
    SAY("%ld\n", (long)((int32_t)half * tiny)); //> -6000000
    SAY("%lx\n", (unsigned long)crc32(digits)); //> cbf43926
}
