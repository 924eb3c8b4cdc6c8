"""A Sabertooth motor driver in packet serial, mixed mode."""

import time

from firmware_bridge.outputs.receiver import Motion
from firmware_bridge.outputs.serial_receiver import SerialReceiver

COMMANDS = {"forward": 8, "backward": 9, "right": 10, "left": 11}
SET_TIMEOUT = 14
TIMEOUT_UNIT = 0.1
FULL_SPEED = 127
_TIMEOUT = 3
_AUTOBAUD = b"\xaa"
_IDLE_SECONDS = 0.2  # Between updates while still; under the timeout, so the driver shows no error.


def packet(address: int, command: int, value: int) -> bytes:
    return bytes((address, command, value, (address + command + value) & 0x7F))


def orders(motion: Motion | None, address: int = 128) -> bytes:
    drive, turn = (COMMANDS["forward"], 0), (COMMANDS["right"], 0)
    if motion:
        order = (COMMANDS[motion.direction], round(motion.speed * FULL_SPEED))
        drive, turn = (order, turn) if motion.direction in ("forward", "backward") else (drive, order)
    # A brown-out that we cannot see turns the timeout off, so it leads every update.
    return b"".join(packet(address, *order) for order in ((SET_TIMEOUT, _TIMEOUT), drive, turn))


class Sabertooth(SerialReceiver):
    form = "sabertooth:PORT[,address=128][,autobaud=1]"
    drives = True

    def configure(self) -> None:
        self.expect("address", "autobaud")
        self._address = self.number("address", range(128, 136), 128)
        self._autobaud = self.number("autobaud", range(2))

    def greet(self) -> None:
        self._rest_until = 0.0
        if self._autobaud:
            self.port.write(_AUTOBAUD)
        self.update(None)

    def update(self, motion: Motion | None) -> None:
        super().update(motion)
        if motion is None and time.monotonic() < self._rest_until:
            return
        self._rest_until = 0.0 if motion else time.monotonic() + _IDLE_SECONDS
        self.port.write(orders(motion, self._address))
