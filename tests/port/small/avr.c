// Runs raw images of an AVR's code and data. Its three general-purpose I/O registers write, write an error, and stop.
#include <simavr/sim_avr.h>
#include <simavr/sim_io.h>
#include <stdio.h>
#include <stdlib.h>

static void put(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *stream) { fputc(byte, stream); }
static void stop(avr_t *avr, avr_io_addr_t address, uint8_t status, void *unused) { exit(status); }
static void ignore(avr_t *avr, int level, const char *format, va_list arguments) {}

int main(int argc, char **argv) {
    avr_global_logger_set(ignore);
    avr_t *avr = avr_make_mcu_by_name("atmega1284p");
    avr_init(avr);
    avr->codeend = fread(avr->flash, 1, 0x20000, fopen(argv[1], "rb"));
    fread(avr->data + 0x100, 1, 0x4000, fopen(argv[2], "rb"));
    avr_register_io_write(avr, 0x3e, put, stdout);
    avr_register_io_write(avr, 0x4b, put, stderr);
    avr_register_io_write(avr, 0x4a, stop, NULL);
    for (long steps = 0; steps < 100000000 && avr_run(avr) == cpu_Running; steps++) {}
    return 99;
}
