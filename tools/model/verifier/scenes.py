"""Scenes in a simulated home: one voice's words, right and wrong, in one manner and one kind of surroundings."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from device.audio.format import RATE, Audio
from device.features.cues import PER_OCTAVE, PITCH, CueMeter, Features
from device.features.filterbank import HOP
from device.features.frontend import FrontEnd
from tools.common.speech import load
from tools.model.verifier import manners
from tools.model.verifier.voices import Voice, spliced, trimmed
from trainer.augmentation.noises import Noises
from trainer.augmentation.surroundings import colour
from trainer.augmentation.variation import Variation, in_room, respeak, speech_level
from trainer.corpora.manifest import read_manifest

# What was said. The first three are the user's word, whole: alone, after false starts, or in a breath with another.
WORD, STUTTERED, RUN_ON, OTHER_VOICE, ALTERED, IN_TALK, NOTHING = KINDS = range(7)
_KIND_SHARES = (0.59, 0.02, 0.07, 0.12, 0.1, 0.1)
_MOST_CLIPS = 1000
_UNSTRESSED_SHARE, _UNSTRESSED_DB, _SYLLABLE_SECONDS = 0.6, (1, 11), (0.1, 0.25)


@dataclass(frozen=True)
class Setting:
    manner: Variation = manners.PLAIN
    room: str = ""  # "measured" or "simulated"
    noise_db: tuple[float, float] = (32, 55)  # below the speech
    talk_db: tuple[float, float] | None = None
    octaves: tuple[float, float] = (-0.05, 0.05)  # by which the measured pitch moves
    microphone: Callable[[Audio, np.random.Generator], Audio] | None = None


SETTINGS = {
    "quiet": Setting(),
    "another room": Setting(room="measured"),
    "noise": Setting(noise_db=(8, 26)),
    "faint talk": Setting(talk_db=(17, 34)),
    "loud talk": Setting(talk_db=(6, 17)),
    "far": Setting(room="measured", noise_db=(10, 24)),
    "room": Setting(room="simulated", noise_db=(6, 18)),
    "tired": Setting(manners.SLURRED, octaves=(-0.25, 0.25)),
    "tired over talk": Setting(manners.SLURRED, talk_db=(12, 28), octaves=(-0.25, 0.25)),
    "whisper": Setting(manners.WHISPERED, noise_db=(22, 50)),
    "slow": Setting(manners.SLOW),
    "blocked": Setting(manners.BLOCKED),
    "spelled out": Setting(manners.SPELLED_OUT, "measured"),
    "held": Setting(manners.HELD),
    "called out": Setting(manners.CALLED_OUT),
    "weary": Setting(manners.WEARY, noise_db=(22, 50)),
    "upset": Setting(manners.UPSET),
    "upset elsewhere": Setting(manners.UPSET, "measured", (20, 45), microphone=manners.by_another_microphone),
    "shouted": Setting(manners.UPSET, microphone=manners.overloaded),
    "another day": Setting(manners.ANOTHER_DAY, noise_db=(22, 50), microphone=manners.by_another_microphone),
}
# For speakers whose change of manner is real.
REAL_SETTINGS = {
    "changed": Setting(),
    "changed elsewhere": Setting(room="measured", noise_db=(20, 45), microphone=manners.by_another_microphone),
}


@dataclass(frozen=True)
class Said:
    word: str
    kind: int
    loud: np.ndarray  # its frames that are within 20 dB of its peak
    whole: range  # with the stutter or the talk around it

    @property
    def start(self) -> int:
        return int(self.loud[0])

    @property
    def end(self) -> int:
        return int(self.loud[-1]) + 1


@dataclass(frozen=True, eq=False)
class Scene:
    setting: str
    features: Features
    said: list[Said]


@functools.cache
def _clips(manifest: Path) -> list[Audio]:
    recordings = read_manifest(manifest)
    return [load(recording)[: 40 * RATE] for recording in recordings[:: 1 + len(recordings) // _MOST_CLIPS]]


class Home:
    """Recorded rooms, noise, talk and sounds."""

    def __init__(self, corpora: Path, rng: np.random.Generator) -> None:
        def some(name: str, count: int) -> list[Audio]:
            clips = _clips(corpora / f"{name}.csv")
            return [clips[index] for index in rng.permutation(len(clips))[:count]]

        self._rng, self._talk, self._sounds = rng, some("talk", 160), some("sounds", 25) + some("triggers", 50)
        self._rooms = [room[max(int(np.abs(room).argmax()) - 40, 0) :][:RATE] for room in some("rooms", 30)]
        self._noises = Noises(rng, 24, some("noise", 9))

    def scene(self, name: str, voice: Voice, others: Sequence[Voice], count: int, front_end: FrontEnd) -> Scene:
        rng, setting = self._rng, (SETTINGS | REAL_SETTINGS)[name]
        audio, said = self._speech(setting.manner, voice, others, count, front_end.hop)
        if setting.room:
            audio = in_room(audio, self._rooms if setting.room == "measured" else (), rng)
        if setting.microphone:
            audio = setting.microphone(audio, rng)
        audio = audio / speech_level(audio) + self._down(setting.noise_db) * self._noises.draw(len(audio), rng)
        if setting.talk_db:
            audio += self._down(setting.talk_db) * self._television(len(audio))
        features = self._heard(audio, front_end)
        if features.timbre is not None:  # Tiredness moves the pitch, which the simulated slurring leaves alone.
            for own in (own for own in said if own.kind != OTHER_VOICE):
                pitch = features.timbre[own.whole.start : own.whole.stop, PITCH]
                pitch += (pitch > 0) * np.int16(PER_OCTAVE * rng.uniform(*setting.octaves))
        return Scene(name, features, said)

    def idle(self, seconds: float, front_end: FrontEnd) -> Scene:
        """Talk and sounds, with no user."""
        rng, pieces = self._rng, list[Audio]()
        while sum(map(len, pieces)) < seconds * RATE:
            clips = self._talk if rng.random() < 0.7 else self._sounds
            clip = clips[int(rng.integers(len(clips)))]
            clip = in_room(clip, self._rooms, rng) if rng.random() < 0.6 else clip
            pieces.append(clip * self._down((-5, 10)) / speech_level(clip))
        audio = np.concatenate(pieces)
        audio = audio + self._down((30, 70)) * self._noises.draw(len(audio), rng)
        return Scene("idle", self._heard(audio, front_end), [])

    def _speech(
        self, manner: Variation, voice: Voice, others: Sequence[Voice], count: int, hop: int
    ) -> tuple[Audio, list[Said]]:
        """So many utterances, and their script in frames of `hop` samples."""
        rng, said, pieces, runs_on = self._rng, [], [np.zeros(2 * RATE, np.float32)], False
        for drawn in rng.choice(len(_KIND_SHARES), count, p=_KIND_SHARES).tolist():
            word, kind = str(rng.choice(list(voice.tests))), RUN_ON if runs_on else drawn
            speakers = [other for other in others if word in other.tests] if kind == OTHER_VOICE else []
            kind = WORD if kind == OTHER_VOICE and not speakers else kind
            speaker = speakers[int(rng.integers(len(speakers)))] if speakers else voice
            before, audio, after = self._utterance(speaker, word, kind, manners.PLAIN if speakers else manner)
            start = (sum(map(len, pieces)) + len(before)) // hop
            loud = np.unique(np.flatnonzero(np.abs(audio) > 0.1 * np.abs(audio).max()) // hop)
            whole = range(start - len(before) // hop, start + (len(audio) + len(after)) // hop)
            said.append(Said(word, kind, start + loud, whole))
            runs_on = kind == RUN_ON and not runs_on
            gap = np.zeros(int((rng.uniform(0, 0.15) if runs_on else rng.uniform(1.2, 2)) * RATE), np.float32)
            level = np.float32(10 ** rng.normal(0, 0.1) / speech_level(audio))
            pieces += [np.concatenate((before, audio, after)) * level, gap]
        return np.concatenate((*pieces, pieces[0])), said

    def _utterance(self, voice: Voice, word: str, kind: int, manner: Variation) -> tuple[Audio, Audio, Audio]:
        """What comes before the word, the word, and what comes after it."""
        rng, nothing = self._rng, np.zeros(0, np.float32)

        def take(text: str) -> Audio:
            tests = voice.tests[text]
            return respeak(tests[int(rng.integers(len(tests)))], rng, manner)[0]

        def another() -> Audio:
            return trimmed(take(str(rng.choice([other for other in voice.tests if other not in word.split()]))))

        def gap(low: float, high: float) -> Audio:
            return np.zeros(int(rng.uniform(low, high) * RATE) + HOP, np.float32)

        audio = take(word)
        if kind in (WORD, OTHER_VOICE):
            return nothing, audio, nothing
        audio = trimmed(audio)
        cut = int(len(audio) * rng.uniform(0.35, 0.65))
        if kind == STUTTERED:
            starts = [part for _ in range(rng.integers(1, 3)) for part in (audio[: cut * 3 // 4], gap(0.03, 0.4))]
            return spliced(*starts), audio, nothing
        if kind == RUN_ON:
            return nothing, audio, nothing
        if kind == IN_TALK and rng.random() < _UNSTRESSED_SHARE:
            counts = rng.permutation([(1, 1), (1, 2), (2, 2), (3, 1), (0, 3)][rng.integers(5)])
            before, after = (spliced(gap(0, 0), *(self._syllable(another(), audio) for _ in range(n))) for n in counts)
            return before, audio, after
        if kind == IN_TALK:
            sides = rng.permutation([True, rng.random() < 0.5])
            before, after = spliced(another(), another(), gap(0, 0.2)), spliced(gap(0, 0.05), another())
            return before if sides[0] else nothing, audio, after if sides[1] else nothing
        other = another()
        other *= speech_level(audio) / speech_level(other)
        half = len(other) // 2
        choices = ((audio[:cut],), (audio[cut:],), (audio[:cut], other[half:]), (other[:half], audio[cut:]))
        return nothing, spliced(*choices[int(rng.choice(4, p=(0.25, 0.15, 0.4, 0.2)))]), nothing

    def _syllable(self, source: Audio, word: Audio) -> Audio:
        """The loudest part of `source`, as short and soft as the words around a stressed `word` in a sentence."""
        half, peak = int(self._rng.uniform(*_SYLLABLE_SECONDS) * RATE / 2), int(np.abs(source).argmax())
        piece = source[max(peak - half, 0) : peak + half]
        piece = piece * signal.windows.tukey(len(piece)).astype(np.float32)
        return piece * self._down(_UNSTRESSED_DB) * speech_level(word) / speech_level(piece)

    def _television(self, length: int) -> Audio:
        pieces = list[Audio]()
        while sum(map(len, pieces)) < length:
            piece = in_room(trimmed(self._talk[int(self._rng.integers(len(self._talk)))]), self._rooms, self._rng)
            pieces.append(piece / speech_level(piece))
        return np.concatenate(pieces)[:length]

    def _heard(self, audio: Audio, front_end: FrontEnd) -> Features:
        if self._rng.random() < 0.5:  # The board's microphone is not the laptop's.
            audio = colour(audio, self._rng, spread_db=self._rng.uniform(0, 4))
        audio = np.rint((audio * self._down((18, 42))).clip(-1, 1) * 32768).astype(np.float32) / np.float32(32768)
        front_end.reset()
        return CueMeter(front_end).features(front_end.push(audio), audio)

    def _down(self, decibels: tuple[float, float]) -> np.float32:
        return np.float32(10 ** (-self._rng.uniform(*decibels) / 20))
