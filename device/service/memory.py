"""Keeps the alarm, and the appliances that keep their state, on the board's card."""

import contextlib
import json
import math
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

from device.background import Background
from device.control.machine import Memory
from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from firmware_bridge.outputs.receiver import Sending

_FILE = "state.json"
_BLOCK_BYTES = 4096
_RETRY_SECONDS = 1.0
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class MemoryFile:
    """The file that holds the machine's Memory.

    Times are stored by the steady clock, with the boot that they belong to. The calendar is no use: a Pi takes it up
    from where it was when the power failed. So after a new boot, nobody knows how long anything has been on.
    """

    def __init__(
        self, home: Path, complain: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._path, self._complain, self._clock, self._boot = home / _FILE, complain, clock, _boot_id()
        self._owner, self._stored, self._written = "", Memory(), b""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            self._written = self._path.read_bytes()
            self._owner, self._stored = self._parsed(self._written)
        self._wanted, self._latest = self._encoded(), Memory()
        self._next_try, self._failing = -math.inf, False
        self._writer = Background(self._write, backlog=1)  # One that is waiting will write the latest.

    def recall(self, owner: str, now: float) -> Memory:
        """Return the stored memory for `owner`. Another person's appliances are forgotten; a call for help never is."""
        own = self._stored if self._owner == owner else replace(self._stored, on_since={})
        self._latest = _shifted(own, now - self._clock())
        return self._latest

    def keep(self, memory: Memory, owner: str, now: float) -> None:
        """Store the memory if it has changed. Call it often: a write that failed is tried again."""
        if memory != self._latest:
            self._latest, self._owner, self._stored = memory, owner, _shifted(memory, self._clock() - now)
            self._wanted, self._next_try = self._encoded(), -math.inf
        if self._wanted != self._written and self._clock() >= self._next_try:
            self._next_try = self._clock() + _RETRY_SECONDS
            self._writer.offer(True)

    def close(self) -> None:
        self._writer.close()
        if self._failing:
            self._write(True)

    def _parsed(self, content: bytes) -> tuple[str, Memory]:
        read = json.loads(content)
        same_boot = read.get("boot") == self._boot
        on_since = {
            name: float(since) if same_boot and since is not None else math.inf
            for name, since in read["on_since"].items()
        }
        sendings = tuple(
            Sending(str(each["output"]), bool(each["delivered"]), float(each["at"]), float(each["wait"]))
            for each in read.get("sendings", ())
        )
        if not same_boot:
            sendings = tuple(replace(each, at=self._clock()) for each in sendings)
        return str(read["owner"]), Memory(on_since, str(read["alarm"]), sendings)

    def _encoded(self) -> bytes:
        """Padded to whole blocks, so that the file holds the room that it needs on a card that later fills up."""
        on_since = {name: since if math.isfinite(since) else None for name, since in self._stored.on_since.items()}
        fields = asdict(self._stored) | {"on_since": on_since, "owner": self._owner, "boot": self._boot}
        content = json.dumps(fields).encode()
        return content + b" " * (-len(content) % _BLOCK_BYTES)

    def _write(self, _: bool) -> None:
        if (content := self._wanted) == self._written:
            return
        try:
            _store(self._path, content)
        except OSError:
            if not self._failing:
                self._complain(
                    "The card takes no more, so a restart would forget the alarm and the lights. Replace it."
                )
            self._written, self._failing = b"", True
        else:
            self._written, self._failing = content, False


def _store(path: Path, content: bytes) -> None:
    """Replace the file. On a full card, where there is no room for a draft, write over it where it lies."""
    try:
        write_atomically(path, content)
    except SaygoError:
        with path.open("r+b") as file:
            file.write(content)
            file.truncate()
            os.fsync(file.fileno())


def _shifted(memory: Memory, seconds: float) -> Memory:
    return replace(memory, on_since={name: since + seconds for name, since in memory.on_since.items()})


def _boot_id() -> str:
    try:
        return _BOOT_ID.read_text("ascii").strip()
    except OSError:  # Without one, every start may be after a power cut.
        return secrets.token_hex(8)
