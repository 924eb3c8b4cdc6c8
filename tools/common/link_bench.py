"""A real `saygo-device serve` and a real `saygo flash`, joined by a simulated cable between two pseudo-terminals."""

import contextlib
import os
import random
import select
import subprocess
import threading
import time
import tty
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from device.service.links import connect
from firmware_bridge.errors import LinkError
from firmware_bridge.link.client import Client
from firmware_bridge.link.frames import Kind
from firmware_bridge.link.wires import SocketWire
from tools.common.measuring import BIN


class Cable:
    """Each byte is corrupted, dropped or repeated with the chance `faults`."""

    def __init__(self, *, baud: int = 0, faults: float = 0.0, seed: int = 0) -> None:
        self.baud, self.faults, self._random = baud, faults, random.Random(seed)
        self.cut = False
        self.carried = 0  # Bytes towards the board.
        self.damaged = 0
        self.trap: tuple[int, Callable[[], object]] | None = None  # What to do once so many have been carried.
        self._ends = [os.openpty(), os.openpty()]
        for master, slave in self._ends:
            tty.setraw(slave)
            os.set_blocking(master, False)
        self.laptop, self.board = (os.ttyname(slave) for _, slave in self._ends)
        self._over = threading.Event()
        self._threads = [threading.Thread(target=self._carry, args=(side,)) for side in (0, 1)]
        for thread in self._threads:
            thread.start()

    def chatter(self, content: bytes) -> None:
        for master, _ in self._ends:
            self._deliver(master, content)

    def close(self) -> None:
        self._over.set()
        for thread in self._threads:
            thread.join()
        for handle in (*self._ends[0], *self._ends[1]):
            os.close(handle)

    def _carry(self, side: int) -> None:
        source, sink, due = self._ends[side][0], self._ends[1 - side][0], 0.0
        while not self._over.is_set():
            if not select.select([source], [], [], 0.05)[0]:
                continue
            content = os.read(source, 256)
            if self.baud:
                due = max(due, time.monotonic() - 0.002) + 10 * len(content) / self.baud
                time.sleep(max(due - time.monotonic(), 0))
            self.carried += 0 if side else len(content)
            if not side and (trap := self.trap) and self.carried >= trap[0]:
                self.trap = None
                trap[1]()
            if not self.cut:
                self._deliver(sink, self._spoiled(content))

    def _spoiled(self, content: bytes) -> bytes:
        if self._random.random() >= self.faults * len(content):
            return content
        self.damaged += 1
        at, run = self._random.randrange(len(content)), self._random.randint(1, 20)
        flipped = bytes([content[at] ^ self._random.randrange(1, 256)])
        tails = (flipped + content[at + 1 :], content[at + run :], content[at : at + run] + content[at:])
        return content[:at] + self._random.choice(tails)

    @staticmethod
    def _deliver(sink: int, content: bytes) -> None:
        """As on a real line, what nobody reads is lost."""
        while content and select.select([], [sink], [], 0.05)[1]:
            with contextlib.suppress(BlockingIOError):
                content = content[os.write(sink, content) :]


class Board:
    """A service whose microphone hears faint hiss, and whatever it is told to `say`."""

    def __init__(self, home: Path, *options: object, program: Sequence[str] = (), **launch: Any) -> None:
        self.home, self._options, self._launch = home, [str(option) for option in options], launch
        self._program = program or [str(BIN / "saygo-device")]
        self.hearing = True
        self._speech: list[Audio] = []
        self.start()

    def start(self) -> None:
        command = [*self._program, "serve", "--home", str(self.home), "--input", "-", *self._options]
        self.process = subprocess.Popen(
            command, 0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True, **self._launch
        )
        self._feeder = threading.Thread(target=self._feed, args=(self.process,), daemon=True)
        self._feeder.start()

    def kill(self) -> None:
        """As a power cut would, with any child."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, 9)
        self.process.wait()
        self._feeder.join()

    close = kill

    def say(self, audio: Audio) -> None:
        self._speech += [audio[start : start + BLOCK] for start in range(0, len(audio) - BLOCK, BLOCK)]

    @contextlib.contextmanager
    def client(self) -> Iterator[Client]:
        """Past the cable, on the local socket."""
        with contextlib.closing(Client(SocketWire(connect(self.home)))) as client:
            yield client

    def status(self, until: Callable[[dict[str, Any]], object] = lambda status: status["microphone_db"]) -> Any:
        deadline, status = time.monotonic() + 120, None
        while time.monotonic() < deadline and self.process.poll() is None:
            with contextlib.suppress(LinkError), self.client() as client:
                if until(status := client.ask(Kind.STATUS)):
                    return status
            time.sleep(0.05)
        raise RuntimeError(f"The board never reached the state waited for: {status}")

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin
        rng, due = np.random.default_rng(0), time.monotonic()
        with contextlib.suppress(OSError), process.stdin:
            while process.poll() is None:
                due = max(due + BLOCK / RATE, time.monotonic() - 0.1)
                time.sleep(max(due - time.monotonic(), 0))
                if self.hearing:
                    block = self._speech.pop(0) if self._speech else 3e-4 * rng.standard_normal(BLOCK)
                    process.stdin.write(np.rint(block * 32767).astype("<i2").tobytes())


def start_flash(model: Path, cable: Cable) -> "subprocess.Popen[str]":
    command = [str(BIN / "saygo"), "flash", str(model), "--port", cable.laptop]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
