# make                           builds build/guard.hex
# make flash PORT=/dev/ttyUSB0   also puts it on an Uno, or a Nano with Optiboot
BUILD ?= build
PORT ?= /dev/ttyUSB0
CFLAGS := -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -Os -Wall -Wextra -Werror

.PHONY: flash

$(BUILD)/guard.hex: $(BUILD)/guard.elf
	avr-objcopy -O ihex -R .eeprom $< $@

$(BUILD)/guard.elf: guard.c
	sh ../../tools/system-packages.sh gcc-avr avr-libc
	mkdir -p $(BUILD)
	avr-gcc $(CFLAGS) -o $@ $<

flash: $(BUILD)/guard.hex
	sh ../../tools/system-packages.sh avrdude
	avrdude -p atmega328p -c arduino -P $(PORT) -b 115200 -U flash:w:$<:i
