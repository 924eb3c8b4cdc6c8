"""The guard's real firmware image, emulated by simavr. Times are the emulator's."""

import contextlib
import os
import shutil
import subprocess
import threading
import time
import tty
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs import receiver_for
from firmware_bridge.outputs.guard import TO_GUARD, frame
from firmware_bridge.outputs.receiver import DIRECTIONS, Motion, State, Vocabulary
from tests.support import BIN, ROOT, Terminal, bare, opened, require, track, wait_for, write

pytestmark = pytest.mark.live

COMMON, FORWARD = 16, Motion("forward", 0.3)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    require(shutil.which("avr-gcc") and Path("/usr/include/simavr").is_dir(), "avr-gcc and simavr")
    folder = tmp_path_factory.mktemp("guard")
    subprocess.run(["make", "-C", ROOT / "boards" / "guard", f"BUILD={folder}"], check=True)
    subprocess.run(
        ["gcc", "-O2", Path(__file__).with_name("guard_bench.c"), "-lsimavr", "-o", folder / "bench"], check=True
    )
    return folder


class Bench:
    def __init__(self, built):
        self.terminal, self.events = Terminal(), []
        self.line = os.open(self.terminal.port, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(self.line)
        command = [built / "bench", built / "guard.hex", str(self.terminal.master)]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, pass_fds=[self.terminal.master]
        )
        threading.Thread(target=self._follow, daemon=True).start()
        wait_for(lambda: self.events)

    def _follow(self):
        for moment, kind, value in map(bytes.split, self.process.stdout):
            self.events.append((float(moment), kind.decode(), int(value)))

    def last(self, kind):
        return [(moment, value) for moment, other, value in self.events if other == kind][-1]

    @property
    def pins(self):
        return self.last("pins")[1]

    def history(self):
        """What the four contacts did."""
        values = [value & 15 for _, kind, value in self.events if kind == "pins"]
        return [value for n, value in enumerate(values) if n == 0 or value != values[n - 1]]

    def order(self, letter):
        self.process.stdin.write(letter)

    def send(self, frames, gap=0.05):
        for content in frames:
            os.write(self.line, content)
            time.sleep(gap)

    def opened_after(self, moment):
        wait_for(lambda: self.pins == 0)
        return self.last("pins")[0] - moment


@pytest.fixture
def bench(built):
    bench = Bench(built)
    yield bench
    bench.process.kill()
    bench.process.wait()
    os.close(bench.line)
    bench.terminal.close()


@pytest.fixture
def host(bench):
    """The real host code, just after it has closed the forward contact."""
    with contextlib.closing(receiver_for(f"guard:{bench.terminal.port}", Vocabulary())) as guard:
        guard.open()
        guard.update(FORWARD)
        wait_for(lambda: bench.pins == COMMON | 1)
        yield guard


def keep_driving(host):
    while True:
        host.update(FORWARD)
        time.sleep(0.05)


def test_the_checksum_is_crc16_ccitt_false():
    assert frame(*b"123")[3:] == bytes.fromhex("5BCE")


def test_each_direction_closes_its_own_contact(bench):
    with opened(f"guard:{bench.terminal.port}") as channel:
        for bit, direction in enumerate(DIRECTIONS):
            channel.drive(Motion(direction, 0.3), time.monotonic() + 60)
            wait_for(lambda bit=bit: bench.pins == COMMON | 1 << bit)
    wait_for(lambda: bench.pins == 0)
    assert bench.history() == [0, 1, 0, 2, 0, 4, 0, 8, 0]


@pytest.mark.parametrize("trouble", ["silence", "noise", "repeats", "old frames", "flipped bits"])
def test_without_fresh_frames_the_contacts_open(bench, host, trouble):
    last_valid, number, rng = bench.last("pins")[0], host._number, np.random.default_rng(0)
    following = int.from_bytes(frame(TO_GUARD, number + 1, 1))
    frames = {
        "silence": [],
        "noise": [rng.bytes(30) for _ in range(40)],
        "repeats": [frame(TO_GUARD, number, 1)] * 40,
        "old frames": [frame(TO_GUARD, (number - n) % 256, 1) for n in range(40)],
        "flipped bits": [(following ^ 1 << bit).to_bytes(5) for bit in range(40)],
    }[trouble]
    bench.send(frames, 0.012)
    assert 245 <= bench.opened_after(last_valid) <= 252
    bench.send([frame(TO_GUARD, number + n, 1) for n in range(1, 4)])
    assert bench.history() == [0, 1, 0]
    with pytest.raises(OutputError, match="heard nothing valid"):
        keep_driving(host)


@pytest.mark.parametrize(
    ("order", "within", "message"), [(b"p", 3, "stop button"), (b"r", 1, "has restarted"), (b"h", 80, "watchdog")]
)
def test_the_button_a_reset_and_a_hang_open_the_contacts(bench, host, order, within, message):
    bench.order(order)
    with pytest.raises(OutputError, match=message):
        keep_driving(host)
    assert bench.opened_after(bench.last("order")[0]) <= within
    bench.order(b"u")
    bench.send([frame(TO_GUARD, host._number + n, 1) for n in range(1, 5)])
    assert bench.history() == [0, 1, 0]


def test_a_held_button_or_cut_wire_keeps_it_from_arming(bench):
    bench.order(b"p")
    bench.send([frame(TO_GUARD, n, n % 2) for n in range(10)], 0.01)
    with pytest.raises(OutputError, match="mend its wire"), opened(f"guard:{bench.terminal.port}"):
        pass
    assert bench.history() == [0]


@pytest.mark.parametrize("contacts", [0b0011, 0b1100, 0b1111, 0b10001])
def test_opposing_directions_never_close(bench, host, contacts):
    bench.send([frame(TO_GUARD, host._number + 1, contacts), frame(TO_GUARD, host._number + 2, 1)])
    wait_for(lambda: bench.pins == 0)
    assert bench.history() == [0, 1, 0]


@pytest.mark.parametrize("pattern", [[1], [1, 4], [1, 1, 1, 1, 0]])
def test_one_movement_is_capped_whatever_the_host_says(bench, host, pattern):
    for n in range(1, 400):
        bench.send([frame(TO_GUARD, (host._number + n) % 256, pattern[n % len(pattern)])], 0.02)
        if bench.last("byte")[0] - bench.last("pins")[0] > 190 and not bench.pins:
            break
    moments, values = np.array([(moment, value) for moment, kind, value in bench.events if kind == "pins"]).T
    assert values[-1] == 0
    assert 2800 <= np.diff(moments)[values[:-1] > 0].sum() <= 3010


def test_a_spoken_command_closes_a_contact_for_one_step(bench, chair_file, tmp_path):
    audio = write(tmp_path / "a.wav", track(0.5, bare("wake", 7), 1, bare("left", 7), 2.2))
    subprocess.run(
        [BIN / "saygo-device", "run", chair_file, "--input", audio, "--output", f"guard:{bench.terminal.port}"],
        check=True,
    )
    assert bench.history() == [0, 4, 0]


def test_a_bed_on_the_guard_stops_when_saygo_hangs(bench):
    bed = Vocabulary((), ("up", "down"), moving=frozenset({"up", "down"}))
    with opened(f"guard:{bench.terminal.port},up=3,down=4", bed) as channel:
        assert not channel.receiver.drives
        channel.drive(None, time.monotonic() + 60)
        channel.post(State(frozenset({"down"})))
        wait_for(lambda: bench.pins == COMMON | 8)
        channel.drive(None, time.monotonic())  # As when the lease runs out.
        wait_for(lambda: bench.history() == [0, 8, 0])
        assert channel.working


def test_a_port_with_no_guard_on_it_is_refused(terminal):
    with pytest.raises(OutputError, match="does not answer"), opened(f"guard:{terminal.port}"):
        pass
