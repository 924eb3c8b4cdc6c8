"""`saygo demo`: the whole way through, with a synthetic voice, a virtual serial port and a simulated chair."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from device.audio.sources import paced
from device.model.file import Model
from device.recogniser import Recogniser
from trainer.adaptation.adapt import adapt
from trainer.augmentation.voice import slur
from trainer.export.export import build
from trainer.lexicon.espeak import speak
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav
from trainer.simulation.rehearsal import rehearse

# How the made-up user says each command, in eSpeak's phoneme names: sounds are dropped, moved and swapped.
_SPOKEN = {
    "wake": "b'e@dI",
    "forward": "p'0wa",
    "backward": "m'Eku:",
    "left": "w'EIt",
    "right": "j'a:E",
    "stop": "d'O:@",
    "long way": "n'0mi:",
}
_INTRUDER = "good morning"
_FLOOR = 0.001
_TAKES, _TESTS = 3, 5


def demo() -> None:
    rng = np.random.default_rng(0)
    print("The voice is synthetic, and its speech disorder is simulated.")
    tests = [(name, _utter(name, rng)) for _ in range(_TESTS) for name in _SPOKEN]
    with tempfile.TemporaryDirectory() as folder:
        profile = Profile.create(Path(folder) / "profile", "wheelchair")
        print(f"\n1. Commands: {', '.join(_SPOKEN)}. (The first run compiles, which takes a while.)")
        print(f"   Before adaptation: {_accuracy(build(profile).model, tests)}")

        print(f"\n2. Recording {_TAKES} takes of each, and adapting.")
        for command in [command for command in profile.settings.commands if command.name in _SPOKEN] * _TAKES:
            profile.add_take(command, as_wav(_utter(command.name, rng)))
        for line in adapt(profile).lines():
            print(f"   {line}")
        content = build(profile).content
    model = Model.from_bytes(content)
    print(f"\n3. Exported {len(content) // 1000} kB.\n   After adaptation: {_accuracy(model, tests)}")

    spoken = ["forward", "wake", "forward", "long way", _INTRUDER, "right", "stop"]
    print(f"\n4. Driving a simulated chair through a virtual serial port. The user says: {', '.join(spoken)}.")
    audio = np.concatenate(
        [np.pad(_utter(text, rng), (0, RATE * (7 if text == "long way" else 3) // 2)) for text in spoken]
    )
    audio += _FLOOR * rng.standard_normal(len(audio), np.float32)
    blocks = np.split(audio, range(BLOCK, len(audio), BLOCK))
    rehearse(model, lambda: contextlib.nullcontext(paced(blocks)), speaker=False)


def _utter(text: str, rng: np.random.Generator) -> Audio:
    """A little different every time."""
    script = f"[[{_SPOKEN[text]}]]" if text in _SPOKEN else text
    audio = speak(script, words_per_minute=int(rng.integers(85, 115)), pitch=int(rng.integers(38, 56)))
    audio = np.pad(slur(audio, rng, severity=0.6), RATE // 3) * np.float32(rng.uniform(0.3, 0.8))
    return audio + _FLOOR * rng.standard_normal(len(audio), np.float32)


def _accuracy(model: Model, tests: list[tuple[str, Audio]]) -> str:
    recogniser = Recogniser(model)
    right = sum(recogniser.classify(audio).command == name for name, audio in tests)
    return f"{right} of {len(tests)} test takes right ({right / len(tests):.0%})."
