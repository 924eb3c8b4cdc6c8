/* Runs the guard's .hex image in simavr, in real time, with its serial port on a pseudo-terminal.
 *
 *     guard_bench IMAGE MASTER_FD
 *
 * Standard input: p presses the button (or cuts its wire), u releases it, h hangs the firmware, r resets it.
 * Standard output: "MILLISECONDS EVENT VALUE" in emulated time, for pins, bytes received and those orders. */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>

enum { HZ = 16000000, DDRB = 0x24, PORTB = 0x25, DDRD = 0x2A, PORTD = 0x2B, TRAP = 0x7000 };

static avr_t *avr;
static int line;

static void note(const char *event, int value) { printf("%.1f %s %d\n", avr->cycle * 1e3 / HZ, event, value); }

static void transmit(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    if (write(line, &byte, 1) < 0) return; /* Nobody is reading. */
}

static void no_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void quiet(avr_t *avr, const int level, const char *format, va_list arguments) {}

static double wall_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static void set_button(int open) {
    avr_extint_set_strict_lvl_trig(avr, 0, 0); /* Or a low D2 is polled every cycle, for an interrupt not in use. */
    avr_ioport_external_t level = {.name = 'D', .mask = 4, .value = open ? 4 : 0};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &level);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2), !open); /* A reset forgets the level. */
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2), open);
}

int main(int count, char **arguments) {
    uint32_t size, start, flags = 0;
    uint8_t *image = read_ihex_file(arguments[1], &size, &start), byte;
    line = atoi(arguments[2]);
    avr_global_logger_set(quiet);
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr->frequency = HZ;
    avr->sleep = no_sleep;
    avr_loadcode(avr, image, size, start);
    avr_loadcode(avr, (uint8_t[]){0xFF, 0xCF}, 2, TRAP); /* rjmp . */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), transmit, NULL);
    fcntl(line, F_SETFL, O_NONBLOCK);
    fcntl(0, F_SETFL, O_NONBLOCK);
    setvbuf(stdout, NULL, _IOLBF, 0);

    int pins = -1, button_open = 0;
    double began = wall_seconds();
    for (;;) {
        for (avr_cycle_count_t until = avr->cycle + HZ / 1000; avr->cycle < until;) {
            if (avr_run(avr) == cpu_Crashed) return 1;
            int now = (avr->data[PORTD] & avr->data[DDRD]) >> 4 | (avr->data[PORTB] & avr->data[DDRB] & 1) << 4;
            if (now != pins) note("pins", pins = now);
        }
        for (int n = 0; n < 3 && read(line, &byte, 1) == 1; n++) {
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
            note("byte", byte);
        }
        ssize_t got = read(0, &byte, 1);
        if (got == 0) return 0;
        if (got == 1) {
            note("order", byte);
            if (byte == 'p' || byte == 'u') button_open = byte == 'p';
            if (byte == 'r') avr_reset(avr);
            if (byte == 'h') avr->pc = TRAP, avr->state = cpu_Running;
        }
        set_button(button_open);
        double ahead = (double)avr->cycle / HZ - (wall_seconds() - began);
        if (ahead > 0) usleep(ahead * 1e6);
    }
}
