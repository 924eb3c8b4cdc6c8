"""Enrols a voice with many vocabularies, plays scenes to each, and labels the matches by what was really said."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from device.audio.format import Audio
from device.features.cues import Features
from device.model.file import Model
from device.search.decoder import Decoder
from device.search.propose import Hypothesis
from device.search.rescoring import Rescorer, ScoredMatch
from device.search.stretch import Context, Stretch, timbre_of
from device.search.timing import Timing
from tools.model.verifier import manners
from tools.model.verifier.scenes import IN_TALK, NOTHING, REAL_SETTINGS, RUN_ON, SETTINGS, WORD, Home, Said, Scene
from tools.model.verifier.voices import CHANGED, COMMANDS, READERS, REPEATS, Voice
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.model import fit_model
from trainer.adaptation.select.selection import CANDIDATES, with_transfer
from trainer.augmentation.variation import respeak
from trainer.features.takes import FeatureExtractor, Take
from trainer.fixed_point.assemble import assemble
from trainer.models.base import BaseModel
from trainer.settings.settings import CommandSettings, Settings

# Further kinds of wrong match: one of the user's words taken for another, or for a phrase that shares a word with
# it; and anything else that the user said.
INTRUDER, WRONG_PART, STRAY = range(NOTHING + 1, NOTHING + 4)
_SCENES = {REPEATS: [*SETTINGS] * 3, COMMANDS: [*SETTINGS] * 2, READERS: [*SETTINGS], CHANGED: [*REAL_SETTINGS] * 8}
_IDLE_SCENES, _IDLE_SECONDS = 8, 90
_SAID = 20  # In a scene.
_VOCABULARIES = {REPEATS: 11, COMMANDS: 7, READERS: 4, CHANGED: 11}
_SIZES = (2, 4, 6, 6, 10, 10, 14, 20, 20, 20, 40)
_VARIED_WORDS = 20
_PLAYED = 0.5  # The share of the scenes that each vocabulary hears.
_WHOLE = 0.72  # Of a word's loud frames, which a right match covers.
_NEAR_FRAMES = 50  # A mask further back than this changes little.

Group = tuple[bool, str, int]  # whether the command has takes, the setting, and the kind of thing said


class _Example(NamedTuple):
    command: int
    first: int  # frames of the scene
    end: int
    measures: np.ndarray
    masked: bool  # whether a sound beside it was


class Enrolments(NamedTuple):
    """Sets of takes, by word."""

    plain: dict[str, list[Take]]
    tired: dict[str, list[Take]]
    three_ways: dict[str, list[Take]]


@dataclass(frozen=True, eq=False)
class Examples:
    measures: list[np.ndarray] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    chances: Counter[Group] = field(default_factory=Counter)  # things said; for NOTHING, seconds


def scenes_of(voice: Voice, others: Sequence[Voice], corpora: Path, base: BaseModel, seed: int) -> list[Scene]:
    home, front_end = Home(corpora, np.random.default_rng(seed)), base.front_end.open()
    spoken = [home.scene(name, voice, others, _SAID, front_end) for name in _SCENES[voice.corpus]]
    return spoken + [home.idle(_IDLE_SECONDS, front_end) for _ in range(_IDLE_SCENES)]


def takes_of(voice: Voice, base: BaseModel, seed: int) -> Enrolments:
    """Plain takes of each word. For real speakers with many words, some also get takes in simulated manners."""
    extractor, rng = FeatureExtractor(base), np.random.default_rng(seed)

    def take(audio: Audio) -> Take:
        return extractor.with_copies(extractor.take(Path(), audio), audio)

    takes = Enrolments({word: list(map(take, own)) for word, own in voice.takes.items()}, {}, {})
    for word in rng.permutation(list(voice.takes))[: _VARIED_WORDS if voice.corpus == REPEATS else 0].tolist():
        _, second, third = own = voice.takes[word]
        takes.tired[word] = [take(respeak(audio, rng, manners.SLURRED)[0]) for audio in own]
        varied = (respeak(second, rng, manners.WEARY)[0], respeak(third, rng, manners.UPSET)[0])
        takes.three_ways[word] = [takes.plain[word][0], *map(take, varied)]
    return takes


def examples_of(voice: Voice, scenes: Sequence[Scene], takes: Enrolments, base: BaseModel, seed: int) -> Examples:
    rng, examples = np.random.default_rng(seed), Examples()
    for number in range(_VOCABULARIES[voice.corpus]):
        tired = bool(takes.tired) and number % 6 == 3
        unrecorded = voice.english if not takes.plain or number % 7 in (2, 5) else ()
        own = takes.tired if tired else takes.three_ways if takes.three_ways and number % 3 == 1 else takes.plain
        model, recorded = _enrol(own, unrecorded, base, rng)
        for scene in scenes:
            if not tired or not scene.said:
                if rng.random() < _PLAYED:
                    _play(model, recorded, scene, examples)
            elif "tired" in scene.setting:
                _play(model, recorded, replace(scene, setting="as enrolled"), examples)
    return examples


def _enrol(
    takes: dict[str, list[Take]], unrecorded: Sequence[str], base: BaseModel, rng: np.random.Generator
) -> tuple[Model, dict[str, bool]]:
    """A model of some of the words, and whether each has takes."""
    size, count = int(rng.choice(_SIZES)), int(rng.choice((1, 2, 3), p=(0.15, 0.15, 0.7)))
    without = rng.permutation(list(unrecorded))[: min(size, 12)].tolist()
    mixed = not without or rng.random() < 0.35
    phrases = rng.random() < 0.5
    choices = [word for word in takes if word not in without and (phrases or " " not in word)]
    words = rng.permutation(choices)[: size * mixed].tolist()
    base = replace(base, words={}) if rng.random() < 0.4 else base  # Few commands have states of their own.
    enrolment = Enrolment.of(base, {w: w for w in words + without}, {w: takes[w][:count] for w in words})
    recipes = [c for c in CANDIDATES if c.method in ("word-map", "whole-word", "map", "mllr-map")]
    candidate = recipes[int(rng.integers(len(recipes))) if rng.random() < 0.2 else 0]
    fitted = fit_model(enrolment, with_transfer(enrolment, candidate, None) if words else candidate)
    model = assemble(fitted, Settings(tuple(CommandSettings(key, key, "") for key in fitted.words)))
    return model, {key: key in words for key in fitted.words}


def _play(model: Model, recorded: dict[str, bool], scene: Scene, examples: Examples) -> None:
    for has_takes in set(recorded.values()):
        examples.chances[has_takes, scene.setting, NOTHING] += len(scene.features.frames) // 50
        for said in scene.said:
            own = recorded.get(said.word) == has_takes
            alike = any(_shares_a_part(word, said.word) for word in recorded if recorded[word] == has_takes)
            if own or said.kind == WORD:
                examples.chances[has_takes, scene.setting, said.kind if own else WRONG_PART if alike else INTRUDER] += 1
    for match in _matches(model, scene):
        word = model.commands[match.command].name
        kind = _kind(word, match.first, match.end, scene.said)
        # With its neighbour masked, a word is rightly taken for one that stands alone. Resolving judges that.
        if kind in (IN_TALK, RUN_ON):
            kind = RUN_ON if match.masked else IN_TALK
        if kind is not None:
            examples.measures.append(match.measures.astype(np.int32))
            examples.groups.append((recorded[word], scene.setting, kind))


def _matches(model: Model, scene: Scene) -> list[_Example]:
    """Each match that the decoder makes, once in each context, and some that `classify` would make of a whole clip."""
    found, seen = list(_clips(model, scene)), set[tuple[int, int, Context, int]]()

    def observe(hypothesis: Hypothesis, match: ScoredMatch) -> None:
        first, end = hypothesis.origin + match.first, hypothesis.origin + match.end
        masked = sum(mask.end > first - _NEAR_FRAMES for mask in hypothesis.masks)
        if (match.command, first // 4, hypothesis.context, masked) not in seen:
            seen.update((match.command, first // 4 + step, hypothesis.context, masked) for step in (-1, 0, 1))
            found.append(_Example(match.command, first, end, match.measures_with_voice(), masked > 0))

    decoder = Decoder(model, timbre_of(scene.features), observe)
    decoder.push(scene.features)
    decoder.finish()
    return found


def _clips(model: Model, scene: Scene) -> Iterator[_Example]:
    rescorer, features = Rescorer(model, Timing.of(model).frame_seconds), scene.features
    assert features.loudness is not None and features.timbre is not None
    for said in (said for said in scene.said if scene.setting == "blocked" or said.start % 4 == 0):
        cut = slice(said.start - 8 - said.end % 20, said.end + 8 + said.start % 28)
        clip = Features(features.frames[cut], features.loudness[cut], features.timbre[cut])
        if match := rescorer.match(Stretch.whole(model.tables, clip)):
            first, end = cut.start + match.first, cut.start + match.end
            yield _Example(match.command, first, end, match.measures_with_voice(), masked=False)


def _kind(word: str, first: int, end: int, script: Sequence[Said]) -> int | None:
    """None if the match is neither clearly right nor clearly wrong."""
    for said in sorted(script, key=lambda said: max(first, said.whole.start) - min(end, said.whole.stop)):
        if first < said.whole.stop and end > said.whole.start:
            covered = np.mean((first <= said.loud) & (said.loud < end))
            if said.word == word:
                return said.kind if covered > _WHOLE else None
            if word in said.word.split():
                return None
            if said.kind != WORD:
                return STRAY if covered and word not in said.word else None
            return WRONG_PART if _shares_a_part(word, said.word) else INTRUDER
    return NOTHING


def _shares_a_part(command: str, said: str) -> bool:
    return " " in command and not set(command.split()).isdisjoint(said.split())
