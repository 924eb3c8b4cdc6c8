"""`saygo demo`: the whole way through, with a synthetic voice and a virtual serial port."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from device.model.file import Model
from device.recogniser import Recogniser
from device.runner import run
from trainer.adaptation.adapt import adapt
from trainer.augmentation.voice import slur
from trainer.export.export import build
from trainer.lexicon.espeak import speak
from trainer.profile.folder import Profile
from trainer.profile.recording import as_wav

# How the made-up user says each command, in eSpeak's phoneme names: sounds are dropped, moved and swapped.
_SPOKEN = {
    "forward": "p'o@wa",
    "backward": "m'atu:",
    "left": "j'Ep",
    "right": "w'a:I",
    "stop": "d'0",
    "lights": "n'aItS",
    "radio": "w'eIgo",
    "help": "'EU@m",
}
_INTRUDERS = ("good morning", "what time is it")
_TAKES, _TESTS = 3, 5


def demo(say: Callable[[str], None] = print) -> None:
    rng = np.random.default_rng(0)
    say("The voice is synthetic, and its speech disorder is simulated.")
    tests = [(name, _utter(name, rng)) for _ in range(_TESTS) for name in _SPOKEN]
    with tempfile.TemporaryDirectory() as folder:
        profile = Profile.create(Path(folder) / "profile", list(_SPOKEN))
        say(f"\n1. Commands: {', '.join(_SPOKEN)}. (The first run compiles, which takes a while.)")
        say(f"   Before adaptation: {_accuracy(Model.from_bytes(build(profile).content), tests)}")

        say(f"\n2. Recording {_TAKES} takes of each, and adapting.")
        for command in profile.settings.commands * _TAKES:
            profile.add_take(command, as_wav(_utter(command.name, rng)))
        for line in adapt(profile).lines():
            say(f"   {line}")
        content = build(profile).content
    model = Model.from_bytes(content)
    say(f"\n3. Exported {len(content) // 1000} kB.\n   After adaptation: {_accuracy(model, tests)}")

    spoken = ["forward", "left", _INTRUDERS[0], "lights", _INTRUDERS[1], "stop"]
    with _virtual_port() as (port, received):
        say(f"\n4. Listening, with the virtual serial port {port} as the output.")
        for text in spoken:
            audio = np.pad(_utter(text, rng), (0, RATE))
            blocks = np.split(audio, range(BLOCK, len(audio), BLOCK))
            run(model, contextlib.nullcontext(blocks), [f"line:{port}"], lambda *_: None)
            say(f"   said {text!r:18} the port received {received() or 'nothing'!s}")


def _utter(text: str, rng: np.random.Generator) -> Audio:
    """A little different every time."""
    script = f"[[{_SPOKEN[text]}]]" if text in _SPOKEN else text
    audio = speak(script, words_per_minute=int(rng.integers(85, 115)), pitch=int(rng.integers(38, 56)))
    audio = np.pad(slur(audio, rng, severity=0.6), RATE // 3) * np.float32(rng.uniform(0.3, 0.8))
    return audio + 0.001 * rng.standard_normal(len(audio), np.float32)


def _accuracy(model: Model, tests: list[tuple[str, Audio]]) -> str:
    recogniser = Recogniser(model)
    right = sum(recogniser.classify(audio).command == name for name, audio in tests)
    return f"{right} of {len(tests)} test takes right ({right / len(tests):.0%})."


@contextlib.contextmanager
def _virtual_port() -> Iterator[tuple[str, Callable[[], bytes]]]:
    """A pseudo-terminal's name, and a function that reads what was written to it."""
    import select

    master, slave = os.openpty()
    try:
        yield (os.ttyname(slave), lambda: os.read(master, 4096) if select.select([master], [], [], 0.1)[0] else b"")
    finally:
        os.close(master)
        os.close(slave)
