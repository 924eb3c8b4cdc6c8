"""Whole processes in real time: `saygo-device serve` beside its peers, and beside a reader that does nothing.

It runs on Linux, with PulseAudio. In the first scene all listen at once, through PortAudio, to a private server's null
sink, so that they share every disturbance. In the second a wheelchair's service and a reader are fed through pipes.
The sound server's own work is charged to nobody. Each repeat plays the next stretch of the tracks.
"""

import contextlib
import os
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from device.audio.format import BLOCK, RATE
from device.service.links import connect
from firmware_bridge.errors import LinkError
from firmware_bridge.link.client import Client
from firmware_bridge.link.frames import Kind
from firmware_bridge.link.wires import SocketWire
from tools.common.link_bench import Cable
from tools.common.measuring import BIN, Bench, Figures, measure, spread
from tools.cost.benchmark import benchmark_models, write_audio
from tools.cost.peers import SYSTEMS
from trainer.export.export import export
from trainer.profile.folder import Profile

SERVE, RECORDED, READER = "Saygo, serve", "Saygo, twenty recorded commands", "a bare reader"
CHAIR, PIPE_READER = "Saygo, a wheelchair on a pipe", "a bare reader of a pipe"
PEERS = [name for name in SYSTEMS if name != "Saygo"]
SCENES = ([SERVE, RECORDED, *PEERS, READER], [CHAIR, PIPE_READER])
TRACKS = ("quiet", "talk")
_MODELS = {SERVE: "ten.saygo", RECORDED: "twenty.saygo", CHAIR: "chair.saygo"}

_SECONDS, _REPEATS = 15, 3  # Of each track, in each scene.
_PATIENCE_SECONDS = 60
_SETTLE_SECONDS = 1
_SILENCE_DB = -100  # A null sink that plays nothing gives zeros, which the service reports as -120 dB.

Environment = dict[str, str]


@dataclass(frozen=True)
class Cost:
    cpu: float  # % of a core
    wakes: float  # a second
    memory: float  # MB at the peak


def _wait_for(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(f"Waited in vain for {what}.")
        time.sleep(0.05)


@contextlib.contextmanager
def _running(
    command: Sequence[str | Path], environment: Environment, **pipes: Any
) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, bufsize=0, env=environment, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def sound_server() -> Iterator[Environment]:
    """Yield the environment of a process whose default microphone hears what `pacat` plays."""
    with tempfile.TemporaryDirectory() as home:  # A socket's path must be short.
        Path(home, ".asoundrc").write_text("pcm.!default { type pulse }\n")
        # The kernels stay in the user's cache, so that they are not built at every run.
        environment = {"XDG_CACHE_HOME": str(Path.home() / ".cache")} | dict(os.environ)
        environment |= dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), home)
        environment["PULSE_SERVER"] = f"unix:{home}/socket"
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm"]
        command.append(f"--load=module-native-protocol-unix auth-anonymous=1 socket={home}/socket")
        command.append(f"--load=module-null-sink rate={RATE} channels=1 norewinds=1")
        with _running(command, environment, stderr=subprocess.DEVNULL):
            probe = ["pactl", "info"]
            _wait_for("PulseAudio", lambda: not subprocess.run(probe, env=environment, capture_output=True).returncode)
            yield environment


class Stage:
    """One track at a time, played to the null sink and written to each pipe in real time."""

    def __init__(self, work: Path, environment: Environment) -> None:
        self.work, self.environment = work, environment
        self._player = contextlib.ExitStack()
        self._blocks: Iterator[bytes] = iter(())
        self._pipes: list[IO[bytes]] = []
        self._lock, self._over = threading.Lock(), threading.Event()
        self._feeder = threading.Thread(target=self._feed)
        self._feeder.start()

    def play(self, track: str, start: int, seconds: int) -> None:
        samples = np.resize(np.roll(np.fromfile(self.work / f"{track}.raw", "<i2"), -start * RATE), seconds * RATE)
        command = ["pacat", "--raw", "--format=s16le", f"--rate={RATE}", "--channels=1", "--latency-msec=200"]
        with self._player:  # The track before ends only once this one is under way.
            player = contextlib.ExitStack()
            with tempfile.TemporaryFile() as file:
                samples.tofile(file)
                file.seek(0)
                player.enter_context(_running(command, self.environment, stdin=file))
            self._blocks = (block.tobytes() for block in samples.reshape(-1, BLOCK))
            time.sleep(0.2)
        self._player = player

    @contextlib.contextmanager
    def feeding(self, pipe: IO[bytes]) -> Iterator[None]:
        os.set_blocking(pipe.fileno(), False)  # One that is still starting must not hold up the others.
        self._pipes.append(pipe)
        try:
            yield
        finally:
            with self._lock:
                self._pipes.remove(pipe)

    def close(self) -> None:
        self._over.set()
        self._feeder.join()
        self._player.close()

    def _feed(self) -> None:
        due = time.monotonic()
        while not self._over.wait((due := due + BLOCK / RATE) - time.monotonic()):
            block = next(self._blocks, b"")
            with self._lock:
                for pipe in self._pipes:
                    with contextlib.suppress(BrokenPipeError):  # Its own check tells of that.
                        pipe.write(block)


class Subject:
    """A process under measurement. It ends with `stack`."""

    def __init__(self, name: str, track: str, stage: Stage, stack: contextlib.ExitStack, **variables: str) -> None:
        self.name, self._home = name, None
        piped = name in (CHAIR, PIPE_READER)
        command: list[str | Path]
        if name in _MODELS:
            # A new home each time, since the status recalls the faults in an old log.
            self._home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            shutil.copy(stage.work / _MODELS[name], self._home / "active.saygo")
            link, output = (stack.enter_context(contextlib.closing(Cable())).board for _ in range(2))
            command = [BIN / "saygo-device", "serve", "--home", self._home, "--link", link, "--output"]
            command += [f"sabertooth:{output}", "--input", "-"] if piped else [f"line:{output}"]
        else:
            command = [sys.executable, "-m", "tools.cost.reader", "pipe" if piped else "microphone"]
            command += [name, track] if name in PEERS else []
        self._errors = stage.work / f"{name}.log"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL if self._home else subprocess.PIPE}
        with self._errors.open("wb") as errors:
            self.began = time.monotonic()
            self._process = stack.enter_context(
                _running(command, stage.environment | variables, stderr=errors, **pipes)
            )
        if piped and self._process.stdin:
            stack.enter_context(stage.feeding(self._process.stdin))

    def wait_until_listening(self) -> None:
        if self._home:
            _wait_for(self.name, lambda: self._status().get("microphone_db") is not None)
        else:
            self._line()

    def counters(self) -> np.ndarray:
        """Return the clock, the CPU seconds and the voluntary context switches of all threads."""
        pid = self._process.pid
        switches = sum(_field(path, "voluntary_ctxt_switches") for path in Path(f"/proc/{pid}/task").glob("*/status"))
        cpu_clock = ~pid << 3 | 2  # What clock_getcpuclockid gives. It counts nanoseconds, not ticks.
        return np.array([time.monotonic(), time.clock_gettime(cpu_clock), switches])

    def peak_memory(self) -> float:
        return _field(Path(f"/proc/{self._process.pid}/status"), "VmHWM") * 1024 / 1e6

    def check(self, seconds: int) -> None:
        """Refuse figures from a process that was not hearing. The service reports a stall or a loss as a fault."""
        if self._home:
            status = self._status()
            troubles = [fault["detail"] for fault in status["faults"]] + status["problems"]
            # A Sabertooth alone has no bell, which the service rightly mentions as it starts.
            troubles = [each for each in troubles if self.name != CHAIR or not each.startswith("'help' reaches no")]
            if troubles or not status["running"] or (status["microphone_db"] or _SILENCE_DB) <= _SILENCE_DB:
                raise self._failure(f"heard {status['microphone_db']} dB, and reported {troubles}")
        else:
            self._process.send_signal(signal.SIGINT)
            sounding, overflows = map(int, self._line().split())
            if overflows or sounding * BLOCK < seconds * RATE:
                raise self._failure(f"heard {sounding * BLOCK / RATE} s of {seconds}, with {overflows} overflows")

    def _line(self) -> bytes:
        if not (line := self._process.stdout and self._process.stdout.readline()):
            raise self._failure("ended early")
        return line

    def _status(self) -> dict[str, Any]:
        if self._home is None or self._process.poll() is not None:
            raise self._failure("ended early")
        with contextlib.suppress(LinkError), contextlib.closing(Client(SocketWire(connect(self._home)))) as client:
            return dict(client.ask(Kind.STATUS))
        return {}

    def _failure(self, what: str) -> SystemExit:
        return SystemExit(f"{self.name} {what}. See {self._errors}.")


def _field(status: Path, name: str) -> int:
    return int(status.read_text().split(f"\n{name}:")[1].split()[0])


def start_time(name: str, stage: Stage) -> float:
    """Start a process alone, and return the seconds until it has dealt with its first block."""
    with contextlib.ExitStack() as stack:
        # Asking for the status would slow the start, so the service's first word to its watchdog is awaited instead.
        watchdog = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        watchdog.bind(address := f"{stack.enter_context(tempfile.TemporaryDirectory())}/watchdog")
        watchdog.settimeout(_PATIENCE_SECONDS)
        subject = Subject(name, "quiet", stage, stack, NOTIFY_SOCKET=address, WATCHDOG_USEC="1")
        if name in _MODELS:
            while watchdog.recv(64) != b"WATCHDOG=1":
                pass
        else:
            subject.wait_until_listening()
        return time.monotonic() - subject.began


def scene(names: list[str], track: str, start: int, seconds: int, stage: Stage) -> dict[str, Cost]:
    """Measure processes that listen together to `seconds` of a track, from second `start`."""
    with contextlib.ExitStack() as stack:
        stage.play("quiet", 4, 2 * _PATIENCE_SECONDS)  # From just after a command.
        subjects = []
        for name in names:  # In turn, since a crowd that starts at once would starve those that already listen.
            subjects.append(Subject(name, track, stage, stack))
            subjects[-1].wait_until_listening()
        stage.play(track, start - _SETTLE_SECONDS, seconds + _PATIENCE_SECONDS)
        time.sleep(_SETTLE_SECONDS)
        before = [subject.counters() for subject in subjects]
        time.sleep(seconds)
        costs = {}
        for subject, first in zip(subjects, before, strict=True):
            wall, cpu, switches = subject.counters() - first
            costs[subject.name] = Cost(100 * cpu / wall, switches / wall, subject.peak_memory())
        for subject in subjects:
            subject.check(seconds)
        return costs


def _summary(name: str, costs: dict[tuple[str, str], list[Cost]], starts: list[float]) -> Figures:
    figures: Figures = {"start": round(statistics.median(starts), 1)}
    figures["memory"] = round(max(run.memory for track in TRACKS for run in costs[name, track]))
    for track in TRACKS:
        cpu, wakes = zip(*((run.cpu, run.wakes) for run in costs[name, track]), strict=True)
        figures[track] = {"cpu": round(statistics.median(cpu), 1), "range": spread(cpu), "wakes": spread(wakes, 0)}
    return figures


def listening(bench: Bench) -> Figures:
    if not (shutil.which("pulseaudio") and shutil.which("pacat")):
        raise SystemExit("PulseAudio is missing. Run: sudo apt install pulseaudio libasound2-plugins")
    # A background job ignores SIGINT, and the readers would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    work = bench.kept("processes")
    write_audio(bench.test_corpora, work)
    benchmark_models(bench.test_corpora, work)
    export(Profile.create(bench.scratch / "chair", "wheelchair"), work / "chair.saygo")
    costs: dict[tuple[str, str], list[Cost]] = defaultdict(list)
    starts: dict[str, list[float]] = defaultdict(list)
    with sound_server() as environment, contextlib.closing(Stage(work, environment)) as stage:
        subprocess.run([BIN / "saygo-device", "warm-up"], env=environment, check=True)
        for repeat in range(_REPEATS):
            for names in SCENES:
                for track in TRACKS:
                    for name, cost in scene(names, track, repeat * _SECONDS, _SECONDS, stage).items():
                        costs[name, track].append(cost)
                stage.play("quiet", 4, 2 * _PATIENCE_SECONDS)
                for name in names:  # After the scenes, so that every file is in the page cache.
                    starts[name].append(start_time(name, stage))
    return {name: _summary(name, costs, seconds) for name, seconds in starts.items()}


if __name__ == "__main__":
    measure(__doc__, listening)
