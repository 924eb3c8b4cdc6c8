"""Measure how long each failure takes to stop a simulated chair that a real `saygo-device run` is driving.

The voice is synthetic. An overflow and an interpreter error cannot be caused from outside, so the process
is started through a few lines that raise them on a signal.
"""

import fcntl
import os
import queue
import select
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from device.model.file import Model
from firmware_bridge.outputs.receiver import DIRECTIONS
from firmware_bridge.simulated_chair import SimulatedChair
from tools.common.measuring import Bench, Figures, measure
from trainer.adaptation.adapt import adapt
from trainer.export.export import export
from trainer.lexicon.espeak import speak
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

_SIGNALS = {
    "input overflow": signal.SIGUSR1,
    "interpreter error": signal.SIGUSR2,
    "SIGTERM": signal.SIGTERM,
    "SIGSTOP": signal.SIGSTOP,
    "SIGKILL": signal.SIGKILL,
}
FAILURES = ("stalled audio", "end of input", *_SIGNALS, "port vanishes")
_STEP_SECONDS = 2.5
_REPEATS = 3
_LAUNCHER = """
import signal, sys, types
from device.audio import microphone, sources
from device.cli import main
from device.features import encoder

caught, read, invoke = [], sources.pipe_blocks, encoder.Encoder._invoke
for number in (signal.SIGUSR1, signal.SIGUSR2):
    signal.signal(number, lambda number, _: caught.append(number))

def blocks(pipe):
    capture = microphone.Microphone()
    capture._rate, capture._channels = 16000, 1
    captured = iter(capture)
    for block in read(pipe):
        status = types.SimpleNamespace(input_overflow=signal.SIGUSR1 in caught and caught.pop())
        capture._capture(block[:, None], len(block), None, status)
        yield next(captured)

def failing(self, count):
    if signal.SIGUSR2 in caught and caught.pop():
        raise RuntimeError("Node number 3 failed to invoke")
    return invoke(self, count)

sources.pipe_blocks, encoder.Encoder._invoke = blocks, failing
sys.exit(main())
"""


def _word(text: str, pace: int = 140) -> Audio:
    audio = np.pad(0.5 * speak(text, words_per_minute=pace), RATE // 3)
    return audio + 3e-4 * np.random.default_rng(pace).standard_normal(len(audio), np.float32)


def timed(model: Model, seconds: float) -> Model:
    """The model with each direction's step lasting so long."""
    rules = [replace(rule, seconds=seconds) if rule.target in DIRECTIONS else rule for rule in model.control.rules]
    return replace(model, control=replace(model.control, rules=tuple(rules)))


class Drive:
    """Once entered, the chair is moving forward, early in a long step."""

    def __init__(self, model_file: Path, folder: Path) -> None:
        model = Model.load(model_file)
        self._model, self.log, self._errors = folder / "long.saygo", folder / "saygo.log", folder / "errors"
        self._model.write_bytes(timed(model, _STEP_SECONDS).to_bytes())
        self.chair = SimulatedChair()
        self.whole_step = _STEP_SECONDS * model.control.speed * 1.7
        self._speech: queue.SimpleQueue[Audio] = queue.SimpleQueue()
        self._feeding, self._unplugged, self._over = threading.Event(), threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        self._master, self._slave = os.openpty()
        source, self._sink = os.pipe()
        fcntl.fcntl(self._sink, fcntl.F_SETPIPE_SZ, 2**20)
        options = ["--input", "-", "--output", f"sabertooth:{os.ttyname(self._slave)}", "--log", str(self.log)]
        with self._errors.open("w") as errors:
            command = [sys.executable, "-c", _LAUNCHER, "run", str(self._model), *options]
            # In a session of its own, since a stopped process gets SIGHUP if its group loses its parent.
            self.process = subprocess.Popen(
                command, stdin=source, stdout=subprocess.DEVNULL, stderr=errors, start_new_session=True
            )
        os.close(source)
        select.select([self._master], [], [], 120)
        self._threads = [threading.Thread(target=work) for work in (self._feed, self._follow)]
        for thread in self._threads:
            thread.start()
        self.say(np.concatenate([_word("wake"), _word("forward")]))
        deadline = time.monotonic() + 20
        while self.chair.y < 0.05:
            if time.monotonic() > deadline:
                self.__exit__()
                raise RuntimeError(f"The chair never moved. {self.complaints()}")
            time.sleep(0.002)
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self.process.kill()
        self.process.wait()
        for thread in self._threads:
            thread.join()
        os.close(self._slave)
        if self._sink >= 0:
            os.close(self._sink)

    def say(self, audio: Audio) -> None:
        for start in range(0, len(audio) - BLOCK, BLOCK):
            self._speech.put(audio[start : start + BLOCK])
        self._feeding.set()

    def cause(self, failure: str) -> None:
        if failure in _SIGNALS:
            self.process.send_signal(_SIGNALS[failure])
        elif failure == "port vanishes":
            self._unplugged.set()
        else:
            self._feeding.clear()
            if failure == "end of input":
                sink, self._sink = self._sink, -1
                os.close(sink)

    def complaints(self) -> str:
        return self._errors.read_text()

    def _feed(self) -> None:
        rng, due = np.random.default_rng(0), time.monotonic()
        while not self._over.wait(max((due := due + BLOCK / RATE) - time.monotonic(), 0)):
            if self._feeding.is_set():
                block = 3e-4 * rng.standard_normal(BLOCK) if self._speech.empty() else self._speech.get()
                try:
                    os.write(self._sink, np.rint(block * 32767).astype("<i2").tobytes())
                except OSError:
                    return

    def _follow(self) -> None:
        while not self._over.is_set() and not self._unplugged.is_set():
            ready = select.select([self._master], [], [], 0.002)[0]
            self.chair.advance(time.monotonic(), os.read(self._master, 4096) if ready else b"")
        os.close(self._master)
        while not self._over.wait(0.002):
            self.chair.advance(time.monotonic())


def stopping(bench: Bench) -> Figures:
    """The slowest of a few tries of each failure, in milliseconds."""
    profile, model = Profile.create(bench.scratch / "profile", "wheelchair"), bench.scratch / "chair.saygo"
    for command in profile.settings.commands:
        for pace in (125, 135, 150):
            profile.add_take(command, as_wav(_word(command.name, pace)))
    adapt(profile)
    export(profile, model)
    return {failure: max(_time_to_stop(model, failure) for _ in range(_REPEATS)) for failure in FAILURES}


def _time_to_stop(model: Path, failure: str) -> int:
    with Drive(model, model.parent) as drive:
        began = time.monotonic()
        drive.cause(failure)
        while drive.chair.moving:
            time.sleep(0.001)
        return round(1000 * (time.monotonic() - began))


if __name__ == "__main__":
    measure(__doc__, stopping)
