"""The guard microcontroller, which closes the switch inputs of a chair, a bed or a door.

boards/guard/README.md has the protocol.
"""

import binascii
import time

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.receiver import DIRECTIONS, Motion
from firmware_bridge.outputs.serial_receiver import SerialReceiver

TO_GUARD, FROM_GUARD = 0xA5, 0x5A
_FRAME_BYTES = 5
_BOOT_SECONDS = 4  # Opening the port resets an Arduino, and its bootloader waits.
_REPLY_SECONDS = 0.3
_BUTTON = 3
_TRIPS = {
    1: "has restarted. Check its power",
    2: "heard nothing valid for 250 ms. Check its cable",
    _BUTTON: "is held by its stop button. Release the button, or mend its wire",
    4: "ended a movement that went on too long. Pause between steps",
    5: "was sent opposing directions. Check what else writes to its port",
    6: "was restarted by its watchdog. Check its power and flash it again",
}


def frame(start: int, number: int, content: int) -> bytes:
    body = bytes((start, number, content))
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")


class Guard(SerialReceiver):
    form = "guard:PORT for a chair, or guard:PORT,APPLIANCE=CONTACT,... for appliances with moves = true"
    baud = 38400
    longest_on = 2.5  # It trips at 3.

    def configure(self) -> None:
        self.expect(*sorted(self.vocabulary.moving))
        self._bits = {name: 1 << self.number(name, range(1, len(DIRECTIONS) + 1)) - 1 for name in self.options}
        if len(set(self._bits.values())) < len(self._bits):
            raise self.misaddressed("Two appliances share a contact")
        self.switches, self.drives = frozenset(self._bits), not self._bits

    def greet(self) -> None:
        """Arm the guard, by sending frames with every contact open until it is running."""
        self._number, self._received, self._answered, self._closed = 0, b"", 0.0, 0
        deadline, trips = time.monotonic() + _BOOT_SECONDS, [_BUTTON + 1]
        while trips[-1]:
            if time.monotonic() > deadline:
                cause = _TRIPS[_BUTTON] if trips[-1] == _BUTTON else "does not answer. Flash it: see boards/guard"
                raise OutputError(f"The guard on {self.port.name} {cause}.")
            self._send(0)
            time.sleep(0.06)
            trips += self._trips()

    def update(self, motion: Motion | None) -> None:
        for trip in filter(None, self._trips()):
            raise OutputError(f"The guard on {self.port.name} {_TRIPS.get(trip, 'has stopped. Restart it')}.")
        if time.monotonic() - self._answered > _REPLY_SECONDS:
            raise OutputError(f"The guard on {self.port.name} stopped answering. Check its cable.")
        self._send(1 << DIRECTIONS.index(motion.direction) if motion else self._closed)

    def switch(self, appliance: str, on: bool) -> None:
        self._closed = self._closed | self._bits[appliance] if on else self._closed & ~self._bits[appliance]
        self._send(self._closed)

    def _send(self, contacts: int) -> None:
        self._number = (self._number + 1) % 256
        self.port.write(frame(TO_GUARD, self._number, contacts))

    def _trips(self) -> list[int]:
        """From each report since the last call, why the guard is not armed; 0 if it is."""
        self._received += self.port.read()
        trips = []
        while len(self._received) >= _FRAME_BYTES:
            whole = self._received.startswith(frame(FROM_GUARD, *self._received[1:3]))
            if whole:
                trips.append(self._received[2] >> 4)
                self._answered = time.monotonic()
            self._received = self._received[_FRAME_BYTES if whole else 1 :]
        return trips
