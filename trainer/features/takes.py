"""A take as adaptation sees it: its frames, where the word lies, and varied copies of it."""

import contextlib
import functools
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from device.audio.format import RATE, Audio
from device.features.cues import CueMeter, Features, Loudness, Timbre
from device.features.filterbank import HOP
from device.features.frontend import MARGIN_SAMPLES, FrontEnd, frame_samples
from trainer.augmentation.halting import OUTSIDE
from trainer.augmentation.noises import Noises
from trainer.augmentation.rooms import room_response
from trainer.augmentation.variation import vary
from trainer.features.copies import PLANS, TALK
from trainer.features.word_span import SPEECHLIKE, find_word
from trainer.hmm.mixtures import Reals, any_of
from trainer.models.base import BaseModel

COPIES = len(PLANS)
_KEPT_SECONDS = 0.25  # Of a take's own silence on each side, in its copies.


@dataclass(frozen=True, eq=False, kw_only=True)
class Copy(Features):
    """The features of one augmented copy of a take, with each frame traced back to the take."""

    sources: np.ndarray  # for each frame, the take's frame that it came from, or OUTSIDE
    condition: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Take(Features):
    """The features of one recording, with the span of frames that holds the word, and its augmented copies."""

    loudness: Loudness = field()
    timbre: Timbre = field()
    path: Path
    span: slice
    speechlike: bool
    copies: tuple[Copy, ...] = ()
    weight: float = 1.0

    @property
    def length(self) -> int:
        return self.span.stop - self.span.start


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The sounds that copies are mixed with, and the base model's measured rooms."""

    noises: Noises
    talk: Noises
    rooms: list[Audio]


class FeatureExtractor:
    """Turns audio into Takes with one base model. Threads may share it."""

    def __init__(self, base: BaseModel) -> None:
        self._base = base
        self._graph = base.front_end.graph()
        self._idle: deque[tuple[FrontEnd, CueMeter]] = deque()
        self.hop = frame_samples(base.front_end.kind)

    @contextlib.contextmanager
    def _borrowed(self) -> Iterator[tuple[FrontEnd, CueMeter]]:
        """Lend a front end and a meter that no other thread is using, since both hold state."""
        try:
            front_end, cues = self._idle.pop()
        except IndexError:
            front_end = FrontEnd(self._base.front_end.kind, self._graph, self._base.front_end.tuning)
            cues = CueMeter(front_end)
        yield front_end, cues
        self._idle.append((front_end, cues))

    @functools.cached_property
    def surroundings(self) -> Surroundings:
        rng = np.random.default_rng(0)
        noises, talk = Noises(rng, 36), Noises(rng, 24, talk=True)
        return Surroundings(noises, talk, [room_response(room, rng) for room in self._base.rooms])

    def features(self, audio: Audio) -> Features:
        """Compute a clip's frames (T, F), margins included, with their loudness and timbre."""
        with self._borrowed() as (front_end, cues):
            return cues.clip(front_end.clip(audio), audio)

    def span(self, audio: Audio) -> slice:
        """Return the slice of the clip's frames that holds the word."""
        return self.take(Path(), audio).span

    def word(self, audio: Audio) -> Reals:
        """Return the word's own frames (T, D), projected into the base model's space."""
        take = self.take(Path(), audio)
        return self._base.projection(take.frames[take.span])

    def take(self, path: Path, audio: Audio) -> Take:
        """Compute a recording's features and find its word; return a Take with no copies yet."""
        features = self.features(audio)
        assert features.loudness is not None
        points = self._base.projection(features.frames)
        speechiness = (any_of(self._base.loop).scores(points) - any_of(self._base.quiet).scores(points))[:, 0]
        span, speechlike = (
            find_word(audio, speechiness, features.loudness, self.hop),
            int(np.sum(speechiness > SPEECHLIKE)) > 3,
        )
        return Take(**vars(features), path=path, span=span, speechlike=speechlike)

    def with_copies(self, take: Take, audio: Audio, copies: int = COPIES, around: Surroundings | None = None) -> Take:
        """Return the take with a copy for each of the first `copies` PLANS. The audio itself seeds the variation."""
        hop, margin = self.hop, MARGIN_SAMPLES // self.hop
        rng = np.random.default_rng(zlib.crc32(audio.tobytes()))
        kept = round(_KEPT_SECONDS * RATE / hop)
        first = max(take.span.start - margin - kept, 0)
        word = audio[first * hop : (take.span.stop - margin + kept) * hop]
        around = around or self.surroundings
        noises, talk, rooms = around.noises, around.talk, around.rooms
        varied = [
            vary(word, rng, plan.variation, talk if plan.condition == TALK else noises, rooms * plan.measured_room)
            for plan in PLANS[:copies]
        ]
        with self._borrowed() as (front_end, cues):
            # One stream, since a reset and a flush for each copy would cost as much as the copy.
            frames = front_end.clip(np.concatenate([sound for sound, _ in varied]))[margin:]
            levels = [cues.loudness(sound, len(sound) // hop) for sound, _ in varied]
        made = []
        for (sound, sources), loudness, plan in zip(varied, levels, PLANS, strict=False):
            count, sources = len(sound) // hop, sources[:: hop // HOP]
            moved = np.where(sources == OUTSIDE, OUTSIDE, sources * HOP // hop + first + margin)
            made.append(Copy(frames[:count], loudness, sources=moved, condition=plan.condition))
            frames = frames[count:]
        return replace(take, copies=tuple(made))
