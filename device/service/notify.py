"""systemd's notify protocol: one datagram to the socket that it names."""

import contextlib
import os
import socket
import sys
import time


class Notifier:
    def __init__(self) -> None:
        # Taken out of the environment, so that no child can speak for the service.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        period = os.environ.get("WATCHDOG_USEC", "")
        self._interval = int(period) / 3e6 if period.isdecimal() else float("inf")
        self._pinged: float | None = None

    def ready(self) -> None:
        if self._pinged is None:
            self._pinged = time.monotonic()
            self._send(b"READY=1")

    def alive(self) -> None:
        if self._pinged is not None and time.monotonic() - self._pinged >= self._interval:
            self._pinged = time.monotonic()
            self._send(b"WATCHDOG=1")

    def _send(self, message: bytes) -> None:
        if sys.platform != "win32" and self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(message, self._address)
