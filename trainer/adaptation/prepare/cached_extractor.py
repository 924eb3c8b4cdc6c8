"""Takes features and copies from the profile's cache, and computes only those that it lacks."""

import functools
import hashlib
import platform
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np

from device.audio.format import Audio
from device.features.cues import Features
from trainer.augmentation.noises import Noises
from trainer.common.archive import Arrays, nest, pack, part
from trainer.features.takes import Copy, FeatureExtractor, Surroundings, Take
from trainer.models.base import BaseModel
from trainer.profile.cache import ProfileCache

_ROOT = Path(__file__).parents[3]
_LIBRARIES = ("numpy", "scipy", "soxr", "numba", "ai-edge-litert", "tflite-runtime")


class CachedExtractor:
    """Gives the very values that a FeatureExtractor does. Threads may share it."""

    def __init__(self, base: BaseModel, cache: ProfileCache) -> None:
        self._extractor, self._cache = FeatureExtractor(base), cache
        self._recipe = program_digest() + _digest_of(base)

    def features(self, path: Path, audio: Audio) -> Features:
        return Features(**self._get("features", path, audio, lambda: vars(self._extractor.features(audio))))

    def take(self, path: Path, audio: Audio) -> Take:
        def compute() -> Arrays:
            take = self._extractor.take(path, audio)
            word = np.array([take.span.start, take.span.stop, take.speechlike])
            return {"frames": take.frames, "loudness": take.loudness, "timbre": take.timbre, "word": word}

        arrays = self._get("take", path, audio, compute)
        start, stop, speechlike = arrays.pop("word").tolist()
        return Take(**arrays, path=path, span=slice(start, stop), speechlike=bool(speechlike))  # type: ignore[arg-type]

    def with_copies(self, take: Take, audio: Audio, copies: int, surroundings: Surroundings) -> Take:
        def compute() -> Arrays:
            made = self._extractor.with_copies(take, audio, copies, surroundings).copies
            return {
                **{name: np.concatenate([vars(c)[name] for c in made]) for name in ("frames", "loudness", "sources")},
                "ends": np.cumsum([len(copy.frames) for copy in made]),
                "conditions": np.array([copy.condition for copy in made]),
            }

        arrays = self._get(f"{copies} copies", take.path, audio, compute)
        columns = (np.split(arrays[name], arrays["ends"][:-1]) for name in ("frames", "loudness", "sources"))
        rows = zip(*columns, arrays["conditions"].tolist(), strict=True)
        return replace(take, copies=tuple(Copy(f, loudness, sources=s, condition=c) for f, loudness, s, c in rows))

    def surroundings(self) -> Surroundings:
        def compute() -> Arrays:
            made = self._extractor.surroundings
            arrays: Arrays = {}
            for kind, sounds in (("noises", made.noises.tracks), ("talk", made.talk.tracks), ("rooms", made.rooms)):
                arrays |= nest(kind, {str(number): sound for number, sound in enumerate(sounds)})
            return arrays

        arrays = self._cache.get(self._recipe + b"surroundings", compute)
        noises, talk, rooms = (list(part(kind, arrays).values()) for kind in ("noises", "talk", "rooms"))
        return Surroundings(Noises.of_tracks(noises), Noises.of_tracks(talk), rooms)

    def _get(self, what: str, path: Path, audio: Audio, compute: Callable[[], Arrays]) -> Arrays:
        return self._cache.get(self._recipe + hashlib.sha256(audio.tobytes()).digest() + what.encode(), compute, path)


def _digest_of(base: BaseModel) -> bytes:
    """Digest all that a FeatureExtractor reads of a base model, the front end's tuning included."""
    arrays = nest("front_end", base.front_end.to_arrays()) | nest("projection", vars(base.projection))
    arrays |= {"quiet": base.quiet, "loop": base.loop, "rooms": np.array(base.rooms)}
    return hashlib.sha256(pack(arrays, compress=False)).digest()


@functools.cache
def program_digest() -> bytes:
    """Digest Saygo's source, its libraries' versions and the computer, since another may round differently."""
    versions = [found.version for name in _LIBRARIES for found in metadata.distributions(name=name)]
    digest = hashlib.sha256(repr((versions, platform.system(), platform.machine(), platform.node())).encode())
    for path in sorted(path for package in ("device", "trainer") for path in (_ROOT / package).rglob("[!.]*.py")):
        digest.update(path.read_bytes())
    return digest.digest()
