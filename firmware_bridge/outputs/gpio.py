"""The board's own pins, through gpiozero: appliances, the LED, the alarm's buttons, and motion behind a heartbeat."""

import contextlib
import os
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.receiver import DIRECTIONS, Motion, Receiver, Signal

_BEAT_SECONDS = 0.1
# One character per beat. The LED plays the pattern once and then shows whether Saygo is awake.
_PATTERNS = {
    Signal.ACCEPTED: "010",
    Signal.ON: "01010",
    Signal.OFF: "0000000",
    Signal.NOT_UNDERSTOOD: "0001110001110",
    Signal.UNDELIVERED: "0011" * 5,
    Signal.CONFIRM: "0111" * 6,
}
# These are played over and over, for as long as they hold.
_ALARM_PATTERN, _DEAF_PATTERN = "1111100000", "1010100000"
_ALARM, _CANCEL = _BUTTONS = ("alarm", "cancel")
_DEVICES = Path("/dev")
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # Pi 5, Pi 4, and the earlier ones
_choosing = threading.Lock()  # Each output opens on a thread of its own.


class Gpio(Receiver):
    form = "gpio:NAME=PIN,... with appliances, led, alarm, cancel, or the four directions and heartbeat"

    def configure(self) -> None:
        self.expect(*self.vocabulary.switchable, *DIRECTIONS, "heartbeat", "led", *_BUTTONS, place=False)
        self._numbers = {name: self.number(name, range(28)) for name in self.options}
        if not self._numbers or len(set(self._numbers.values())) < len(self._numbers):
            raise self.misaddressed("Each name needs a pin of its own")
        self.switches = frozenset(self._numbers) & frozenset(self.vocabulary.switchable)
        self._buttons = [name for name in _BUTTONS if name in self._numbers and name not in self.switches]
        self.has_alarm_switch = _ALARM in self._buttons
        self.drives = any(direction in self._numbers for direction in DIRECTIONS)
        if self.drives and not {*DIRECTIONS, "heartbeat"} <= set(self._numbers):
            raise OutputError(
                "A pin stays on if Saygo dies, so motion over GPIO needs all four directions and heartbeat=PIN, "
                "wired to an external timeout. See docs/outputs.md."
            )
        self._state, self._pattern, self._shown = Signal.ASLEEP, "", 0.0
        self._warning = ""

    def open(self) -> None:
        import gpiozero

        self._pins: dict[str, Any] = {}
        self._pressed = {_CANCEL}  # A button that is down from the start cancels nothing, but does call for help.
        try:
            with _reported(), warnings.catch_warnings(action="ignore"):  # It warns of each backend it lacks.
                _choose_chip()
                for name, number in self._numbers.items():
                    reads = name in self._buttons
                    self._pins[name] = (
                        gpiozero.InputDevice(number, pull_up=True) if reads else gpiozero.OutputDevice(number)
                    )
        except OutputError:
            self.close()
            raise

    def close(self) -> None:
        with _reported():
            for name, pin in self._pins.items():
                if name not in self._buttons:
                    pin.off()
                pin.close()

    def update(self, motion: Motion | None) -> None:
        with _reported():
            if self.drives:
                wanted = motion.direction if motion else None
                for direction in sorted(DIRECTIONS, key=lambda direction: direction == wanted):  # Off before on.
                    self._pins[direction].value = direction == wanted
                self._pins["heartbeat"].value = motion is not None and not self._pins["heartbeat"].value
            if "led" in self._pins:
                self._pins["led"].value = self._lit()
            before, self._pressed = self._pressed, {name for name in self._buttons if self._pins[name].is_active}
            self.cancels += _CANCEL in self._pressed - before
            self.alarm_presses += _ALARM in self._pressed - before

    def switch(self, appliance: str, on: bool) -> None:
        with _reported():
            self._pins[appliance].value = on

    def report(self, *, alarm: bool, deaf: bool) -> None:
        self._warning = _ALARM_PATTERN if alarm else _DEAF_PATTERN if deaf else ""

    def show(self, signal: Signal) -> None:
        if signal in (Signal.ALARM, Signal.DEAF):
            return
        self._pattern, self._shown = _PATTERNS.get(signal, ""), time.monotonic()
        if signal not in _PATTERNS:
            self._state = signal

    def _lit(self) -> bool:
        beat = int((time.monotonic() - self._shown) / _BEAT_SECONDS)
        if beat < len(self._pattern):
            return self._pattern[beat] == "1"
        if self._warning:
            return self._warning[beat % len(self._warning)] == "1"
        return beat % 2 == 0 if self._state == Signal.FAULT else self._state == Signal.AWAKE


def _choose_chip() -> None:
    """Point gpiozero at the header's chip. It tries only 0 or 4, and the number depends on the kernel."""
    from gpiozero import Device

    with _choosing:
        if Device.pin_factory or os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio").lower() != "lgpio":
            return
        try:
            from gpiozero.pins import lgpio as backend
        except (ImportError, OSError):  # gpiozero then tries its other backends.
            return
        if (chip := _header_chip(backend.lgpio)) is None:
            return

        class HeaderFactory(backend.LGPIOFactory):
            def __init__(self) -> None:
                super(backend.LGPIOFactory, self).__init__()  # That of gpiozero 2.0.1 ignores `chip`.
                self._handle, self._chip = backend.lgpio.gpiochip_open(chip), chip
                self.pin_class = backend.LGPIOPin

        Device.pin_factory = HeaderFactory()


def _header_chip(lgpio: Any) -> int | None:
    for path in sorted(_DEVICES.glob("gpiochip[0-9]*")):
        with contextlib.suppress(lgpio.error, ValueError):
            handle = lgpio.gpiochip_open(number := int(path.name.removeprefix("gpiochip")))
            try:
                if lgpio.gpio_get_chip_info(handle)[3] in _HEADER_LABELS:
                    return number
            finally:
                lgpio.gpiochip_close(handle)
    return None


@contextlib.contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each of gpiozero's backends raises errors of its own.
        raise OutputError(
            f"The GPIO pins cannot be used ({error}). This needs a Raspberry Pi, the lgpio package, "
            "a user in the gpio group, and pins that nothing else uses."
        ) from error
