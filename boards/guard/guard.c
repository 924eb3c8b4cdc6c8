/* The guard: closes a chair's switch inputs for as long as the host keeps asking, and no longer.
 * For an ATmega328P at 16 MHz. README.md has the wiring and the protocol. */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <util/crc16.h>

#define BAUD 38400
#include <util/setbaud.h>

enum { SILENCE_MS = 250, LONGEST_MOVE_MS = 3000, REST_MS = 200, REPORT_MS = 50 };
enum { TO_GUARD = 0xA5, FROM_GUARD = 0x5A, FRAME_BYTES = 5, MOST_FRAMES_MISSED = 8 };
enum { FORWARD = 1, BACKWARD = 2, LEFT = 4, RIGHT = 8, ALL_CONTACTS = 15 };
enum trip { ARMED, RESET, SILENCE, BUTTON, TOO_LONG, BAD_CONTACTS, WATCHDOG };

#define CONTACT_SHIFT 4 /* D4 to D7 */
#define BUTTON_PIN _BV(PD2)
#define COMMON_PIN _BV(PB0) /* D8: a second contact, in series with the other four */
#define LED_PIN _BV(PB5)

static uint8_t reset_cause __attribute__((section(".noinit")));
static volatile uint8_t ticks, inbox[32], inbox_head;
static uint8_t inbox_tail, window[FRAME_BYTES], outbox[FRAME_BYTES], outbox_sent = FRAME_BYTES;
static uint8_t contacts, last_number;
static enum trip trip;
static uint16_t silent_ms, moved_ms, rested_ms, unreported_ms;

/* The watchdog outlives its own reset, at 15 ms, so it must be dealt with before main. */
__attribute__((naked, used, section(".init3"))) static void quiet_the_watchdog(void) {
    reset_cause = MCUSR;
    MCUSR = 0;
    wdt_disable();
}

ISR(TIMER0_COMPA_vect) { ticks++; }

/* An overrun only spoils frames, which their checksums then refuse. */
ISR(USART_RX_vect) {
    inbox[inbox_head] = UDR0;
    inbox_head = (inbox_head + 1) % sizeof inbox;
}

static uint16_t checksum(const uint8_t *frame) {
    uint16_t crc = 0xFFFF;
    for (uint8_t n = 0; n < FRAME_BYTES - 2; n++) crc = _crc_xmodem_update(crc, frame[n]);
    return crc;
}

static void stop(enum trip cause) {
    contacts = 0;
    if (trip != cause) unreported_ms = REPORT_MS;
    trip = cause;
}

static bool opposed(uint8_t wanted, uint8_t pair) { return (wanted & pair) == pair; }

static void obey(uint8_t number, uint8_t wanted) {
    uint8_t ahead = number - last_number;
    if (wanted == 0) {
        /* Always safe, so any number will do. It is the only way to arm, so motion never resumes by itself. */
        if (moved_ms < LONGEST_MOVE_MS) trip = ARMED;
    } else if (trip != ARMED || ahead == 0 || ahead > MOST_FRAMES_MISSED) {
        return;
    } else if (wanted > ALL_CONTACTS || opposed(wanted, FORWARD | BACKWARD) || opposed(wanted, LEFT | RIGHT)) {
        stop(BAD_CONTACTS);
        return;
    }
    contacts = wanted;
    last_number = number;
    silent_ms = 0;
}

static void receive(uint8_t byte) {
    memmove(window, window + 1, FRAME_BYTES - 1);
    window[FRAME_BYTES - 1] = byte;
    if (window[0] == TO_GUARD && checksum(window) == ((uint16_t)window[3] << 8 | window[4])) obey(window[1], window[2]);
}

static void count_millisecond(void) {
    if (silent_ms < SILENCE_MS) silent_ms++;
    if (unreported_ms < REPORT_MS) unreported_ms++;
    /* Only a real rest ends a movement: a change of direction or a blink of stillness does not. */
    if (contacts) {
        moved_ms++;
        rested_ms = 0;
    } else if (rested_ms < REST_MS) {
        rested_ms++;
    } else {
        moved_ms = 0;
    }
    if (trip == ARMED && silent_ms >= SILENCE_MS) stop(SILENCE);
    if (trip == ARMED && moved_ms >= LONGEST_MOVE_MS) stop(TOO_LONG);
}

static void drive_pins(void) {
    uint8_t closed = PORTD >> CONTACT_SHIFT;
    /* A contact takes a moment to let go, so a change opens the old ones a tick before it closes the new. */
    uint8_t next = (closed & ~contacts) ? closed & contacts : contacts;
    PORTD = BUTTON_PIN | _BV(PD0) | next << CONTACT_SHIFT; /* The two inputs keep their pull-ups. */
    PORTB = next ? COMMON_PIN | LED_PIN : 0;
}

static void report(void) {
    if (outbox_sent == FRAME_BYTES && unreported_ms >= REPORT_MS) {
        outbox[0] = FROM_GUARD;
        outbox[1] = last_number;
        outbox[2] = trip << 4 | contacts;
        uint16_t crc = checksum(outbox);
        outbox[3] = crc >> 8;
        outbox[4] = crc & 0xFF;
        outbox_sent = 0;
        unreported_ms = 0;
    }
    if (outbox_sent < FRAME_BYTES && (UCSR0A & _BV(UDRE0))) UDR0 = outbox[outbox_sent++];
}

static void set_up(void) {
    drive_pins();
    DDRD = ALL_CONTACTS << CONTACT_SHIFT;
    DDRB = COMMON_PIN | LED_PIN;
    UBRR0 = UBRR_VALUE;
    UCSR0A = USE_2X ? _BV(U2X0) : 0;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
    TCCR0A = _BV(WGM01);
    TCCR0B = _BV(CS01) | _BV(CS00);
    OCR0A = F_CPU / 64 / 1000 - 1;
    TIMSK0 = _BV(OCIE0A);
    wdt_enable(WDTO_60MS);
    sei();
}

int main(void) {
    uint8_t ticks_seen = 0;
    stop(reset_cause & _BV(WDRF) ? WATCHDOG : RESET);
    set_up();
    for (;;) {
        sleep_mode();
        if (ticks_seen == ticks) continue; /* So a dead timer starves the watchdog too. */
        ticks_seen++;
        while (inbox_tail != inbox_head) {
            receive(inbox[inbox_tail]);
            inbox_tail = (inbox_tail + 1) % sizeof inbox;
        }
        count_millisecond();
        if (PIND & BUTTON_PIN) stop(BUTTON); /* The closed button grounds the pin, so a cut wire stops too. */
        drive_pins();
        report();
        wdt_reset();
    }
}
