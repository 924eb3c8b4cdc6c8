"""Read sentences, aligned with their transcripts by a base model, and varied copies of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from device.features.cues import CueMeter, Features
from device.features.filterbank import HOP
from device.features.frontend import MARGIN_SAMPLES, Frames
from tools.common.speech import load
from tools.model.transcripts import aligned
from trainer.augmentation.halting import OUTSIDE
from trainer.augmentation.noises import Noises
from trainer.augmentation.variation import Variation, vary
from trainer.corpora.manifest import Recording
from trainer.hmm.mixtures import Indices
from trainer.hmm.tying import SILENCE
from trainer.lexicon.pronounce import transcriptions
from trainer.models.base import BaseModel

_GENTLE = Variation(
    pitch_spread=0.1, retimed=0.3, tempo=(0.85, 1.3), slurred=0, reverberant=0.15, noisy=0.2, snr_db=(15, 30)
)
_ROUGH = Variation(retimed=0.4, tempo=(0.85, 1.6), slurred=0.1, snr_db=(8, 28))


class Labelled(NamedTuple):
    frames: Frames
    states: Indices  # each frame's tied state


@dataclass(frozen=True, eq=False)
class Sentence:
    speaker: str
    words: list[str]
    features: Features
    places: Indices  # each frame's place in `words`, or OUTSIDE in a pause
    versions: list[Labelled]  # as it was read, and then the copies


def read_sentences(recordings: Sequence[Recording], base: BaseModel, seed: int) -> list[Sentence]:
    """Those with a word that cannot be pronounced are left out."""
    front_end, rng = base.front_end.open(), np.random.default_rng(seed)
    cues, noises, sentences = CueMeter(front_end), Noises(rng, 60), []
    hops, margin = front_end.hop // HOP, MARGIN_SAMPLES // front_end.hop
    for recording in recordings:
        if not all(map(transcriptions, words := recording.text.lower().split())):
            continue
        frames = front_end.clip(audio := load(recording))
        states, places = aligned([base.pronunciation(transcriptions(word)[0]) for word in words], frames, base)
        versions = [Labelled(frames, states)]
        for variation in (_GENTLE, _ROUGH):
            sound, sources = vary(audio, rng, variation, noises)
            traced = np.where(sources == OUTSIDE, SILENCE, states.take(sources // hops + margin, mode="clip"))
            versions.append(Labelled(front_end.clip(sound)[margin:-margin], traced[::hops]))
        features = Features(frames, cues.clip(frames, audio).loudness)
        sentences.append(Sentence(recording.speaker, words, features, places, versions))
    return sentences
