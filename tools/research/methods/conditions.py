"""The voices on which methods are compared. In each, block 1 teaches and block 2 tests."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from device.audio.format import RATE, Audio
from tools.common.speech import by_speaker, load
from tools.recognition.acceptance import slurred
from tools.recognition.unrecorded import RECORDED, UNRECORDED, VOICES, mispronounced
from trainer.corpora.manifest import Recording, read_manifest
from trainer.evaluation.protocol import Protocol

TAKES = 2  # The fewest with which `adapt` can choose between methods.
_TEACHES, _TESTS = "1", "2"
_FOREIGN_SPEAKERS, _FOREIGN_WORDS, _FOREIGN_TESTS = 4, 16, 5
_SYNTHETIC_TESTS = 3


@dataclass(frozen=True)
class Condition:
    recordings: Callable[[Path, Path], list[Recording]]  # from the test corpora and a work folder
    protocol: Protocol = Protocol((TAKES,), _TESTS)  # noqa: RUF009  It is frozen.


def _digits(corpus: Path, _: Path) -> list[Recording]:
    return [each for voice in by_speaker(corpus / "digits.csv") for own in voice.values() for each in _in_blocks(own)]


def _slurred_digits(corpus: Path, work: Path) -> list[Recording]:
    return [_slurred(each, work) for each in _digits(corpus, work)]


def _foreign(corpus: Path, work: Path) -> list[Recording]:
    """Arabic words under their English names: plain takes, and slurred tests."""
    words = [
        own[: TAKES + _FOREIGN_TESTS]
        for voice in by_speaker(corpus / "arabic.csv")[:_FOREIGN_SPEAKERS]
        for own in list(voice.values())[:_FOREIGN_WORDS]
    ]
    return [_slurred(each, work) if each.block == _TESTS else each for own in words for each in _in_blocks(own)]


def _changed(corpus: Path, _: Path) -> list[Recording]:
    """Plain takes, and tests in every other manner. A file's name begins with its manner."""
    recordings = [
        replace(each, block=_TEACHES if each.path.name.startswith("plain") else _TESTS)
        for each in read_manifest(corpus / "changed.csv")
    ]
    takes = Counter((each.speaker, each.text) for each in recordings if each.block == _TEACHES)
    kept = [each for each in recordings if takes[each.speaker, each.text] >= TAKES]
    words = Counter(speaker for speaker, _ in {(each.speaker, each.text) for each in kept})
    return [each for each in kept if words[each.speaker] >= 3]


def _substituting(_: Path, work: Path) -> list[Recording]:
    """eSpeak's voices, each with its own consistent substitutions."""

    def takes(word: str, voice: str) -> list[Recording]:
        seeds = range(TAKES + _SYNTHETIC_TESTS)
        paths = (_kept(work / f"{voice}-{word}-{n}.wav", mispronounced, word, voice, n) for n in seeds)
        return [Recording(path, voice, word) for path in paths]

    words = f"{RECORDED} {UNRECORDED}".split()
    return [each for voice in VOICES for word in words for each in _in_blocks(takes(word, voice))]


def _in_blocks(repeats: list[Recording]) -> Iterator[Recording]:
    return (replace(each, block=_TEACHES if n < TAKES else _TESTS) for n, each in enumerate(repeats))


def _slurred(plain: Recording, work: Path) -> Recording:
    def make() -> Audio:
        return slurred(load(plain).astype(np.float64), np.random.default_rng(list(path.name.encode())))

    path = work / f"slurred-{plain.speaker}-{plain.text}-{plain.path.stem}.wav"
    return replace(plain, path=_kept(path, make))


def _kept(path: Path, make: Callable[..., Audio], *arguments: object) -> Path:
    if not path.exists():
        soundfile.write(path, make(*arguments), RATE)
    return path


_UNRECORDED = Protocol((TAKES,), _TESTS, unrecorded=True)
CONDITIONS = {
    "Plain": Condition(_digits),
    "Slurred": Condition(_slurred_digits),
    "Changed": Condition(_changed),
    "Foreign": Condition(_foreign),
    "Substituting": Condition(_substituting, Protocol((1,), _TESTS)),
    "Plain, unrecorded": Condition(_digits, _UNRECORDED),
    "Substituting, unrecorded": Condition(_substituting, _UNRECORDED),
}
