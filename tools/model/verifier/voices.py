"""The speakers that teach the verifier, each with takes of their words."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from device.audio.format import Audio
from device.features.filterbank import HOP
from device.features.frontend import MARGIN_SAMPLES
from tools.common.speech import by_speaker, load
from tools.model.transcripts import aligned
from trainer.augmentation.variation import speech_level
from trainer.corpora.manifest import Recording, read_manifest
from trainer.hmm.alignment import align
from trainer.hmm.mixtures import Mixtures
from trainer.models.base import BaseModel

_ENROLLED = 3  # A word's later takes are the tests.
REPEATS, COMMANDS, READERS, CHANGED = "repeats", "commands", "readers", "changed"
_LEARNED_ENGLISH = ("close", "open", "print", "process", "project", "signal", "speaker", "speech")
_ENDINGS = (("on", "off"), ("no", "go"), ("up", "stop"))
_READERS, _WORDS_READ = 16, 40
_PIECE_NODES = (9, 18)  # Of two frames each.


@dataclass(frozen=True, eq=False)
class Voice:
    corpus: str
    takes: dict[str, list[Audio]]  # to enrol
    tests: dict[str, list[Audio]]
    english: tuple[str, ...] = ()  # the words that sound like their spelling


def read_voices(corpora: Path, base: BaseModel) -> list[Voice]:
    rng, voices = np.random.default_rng(0), []
    for corpus in (REPEATS, COMMANDS):
        for words in by_speaker(corpora / f"{corpus}.csv"):
            if len(words := {word: own for word, own in words.items() if len(own) > _ENROLLED}) >= 7:
                takes = {word: list(map(load, own)) for word, own in words.items()}
                english = _LEARNED_ENGLISH if "signal" in takes else ()
                takes |= _phrases(takes, rng)
                first = {word: own[:_ENROLLED] for word, own in takes.items()}
                later = {word: own[_ENROLLED:] for word, own in takes.items()}
                voices.append(Voice(corpus, first, later, tuple(takes) if corpus == COMMANDS else english))
    changed = [_changed(words, base) for words in by_speaker(corpora / "changed.csv")]
    return voices + changed + _readers(corpora / "talk.csv", base)


def trimmed(audio: Audio) -> Audio:
    powers = np.square(audio[: len(audio) // HOP * HOP]).reshape(-1, HOP).mean(axis=1)
    loud = np.flatnonzero(powers > max(powers.max() / 250, min(5 * np.quantile(powers, 0.1), powers.max() / 12)))
    return audio[max(loud[0] - 2, 0) * HOP : (loud[-1] + 3) * HOP]


def spliced(*pieces: Audio) -> Audio:
    """Joined with 10 ms of overlap."""
    result, ramp = pieces[0], np.linspace(0, 1, HOP, dtype=np.float32)
    for piece in (np.pad(piece, (0, max(HOP - len(piece), 0))) for piece in pieces[1:]):
        result = np.concatenate((result[:-HOP], result[-HOP:] * (1 - ramp) + piece[:HOP] * ramp, piece[HOP:]))
    return result


def _phrases(takes: dict[str, list[Audio]], rng: np.random.Generator) -> dict[str, list[Audio]]:
    """Two-word commands in pairs that share a word, as "light on" and "light off" do. Endings are short words."""
    words = [str(word) for word in rng.permutation(list(takes))]
    short = sorted(words[3:], key=lambda word: len(trimmed(takes[word][0])))
    endings = [pair for pair in _ENDINGS if set(pair) <= set(takes)] + [(short[0], short[1]), (short[2], short[3])]
    pairs = [(head, tail) for head, tails in zip(words, endings[:3], strict=False) for tail in tails if tail != head]
    pairs += [(words[3], words[5]), (words[4], words[5])]

    def joined(first: Audio, second: Audio) -> Audio:
        floor = first[: 10 * HOP]
        return spliced(floor, trimmed(first), floor[: int(rng.integers(HOP, 9 * HOP))], trimmed(second), floor)

    return {f"{a} {b}": [joined(*both) for both in zip(takes[a], takes[b], strict=False)] for a, b in pairs}


def _changed(words: dict[str, list[Recording]], base: BaseModel) -> Voice:
    """A speaker whose takes are plain, and whose tests are in other moods or from other times of day."""
    voice = Voice(CHANGED, {}, {})
    for text, recordings in words.items():
        # A file's name begins with its manner. With no plain take, a tired one is nearest.
        ordered = sorted(recordings, key=lambda each: not each.path.name.startswith("tired"))
        ordered.sort(key=lambda each: not each.path.name.startswith("plain"))
        count = max(sum(each.path.name.startswith("plain") for each in ordered), 1)
        if count < len(ordered):
            for number, takes in enumerate(_pieces([load(each) for each in ordered], base, sentence=count < _ENROLLED)):
                voice.takes[f"{text}{number}"], voice.tests[f"{text}{number}"] = takes[:count], takes[count:]
    return voice


def _pieces(takes: list[Audio], base: BaseModel, *, sentence: bool) -> list[list[Audio]]:
    """Cut a sentence into pieces as long as commands, at faint moments. Its other takes are cut where they match."""
    if not sentence:
        return [takes]
    front_end, takes = base.front_end.open(), list(map(trimmed, takes))
    hop, margin = front_end.hop, MARGIN_SAMPLES // front_end.hop
    points = [base.projection(front_end.clip(take))[margin:-margin] for take in takes]
    powers = np.square(takes[0][: len(takes[0]) // (2 * hop) * 2 * hop]).reshape(-1, 2 * hop).mean(axis=1)
    chain, cuts = Mixtures.single(points[0][::2], np.ones(points[0].shape[1])), [0]
    shortest, longest = _PIECE_NODES
    while len(powers) - cuts[-1] >= shortest + longest:
        cuts.append(cuts[-1] + shortest + int(powers[cuts[-1] + shortest : cuts[-1] + longest].argmin()))
    places = [hop * np.searchsorted(align(chain, own)[1], cuts[1:]) for own in points]
    pieces = zip(*(np.split(take, own) for take, own in zip(takes, places, strict=True)), strict=True)
    return [list(map(_set_apart, own)) for own in pieces if min(map(len, own)) > shortest * hop]


def _set_apart(cut: Audio) -> Audio:
    silence = np.float32(1e-3) * speech_level(cut) * np.ones(10 * HOP, np.float32)
    return spliced(silence, cut, silence)


def _readers(manifest: Path, base: BaseModel) -> list[Voice]:
    """Longer words cut out of read sentences, to stand for commands that have no takes."""
    front_end, found = base.front_end.open(), dict[str, dict[str, list[Audio]]]()
    for recording in read_manifest(manifest):
        if recording.speaker not in found and len(found) == _READERS:
            continue
        takes, words = found.setdefault(recording.speaker, {}), recording.text.lower().split()
        if len(takes) >= _WORDS_READ or not all(pronunciations := [base.pronunciations(word) for word in words]):
            continue
        audio = load(recording)
        _, places = aligned([own[0] for own in pronunciations], front_end.clip(audio), base)
        for number, word in enumerate(words):
            frames = np.flatnonzero(places == number) * front_end.hop - MARGIN_SAMPLES
            if len(pronunciations[number][0].phones) >= 4 and len(frames) >= 22 and frames[0] > 0:
                takes[word] = [_set_apart(audio[frames[0] : frames[-1] + 2 * front_end.hop])]
    return [Voice(READERS, {}, takes, tuple(takes)) for takes in found.values() if len(takes) >= _WORDS_READ // 2]
