"""A speaker-independent model: what `saygo train` writes, and every profile starts from."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from trainer import archive, stored
from trainer.front_end import FrontEndRecipe
from trainer.hmm.mixtures import Indices, Mixtures, Reals
from trainer.hmm.projection import Projection
from trainer.hmm.tying import contexts_of
from trainer.lexicon.pronounce import pronunciations, words_of

SHIPPED = Path(__file__).with_name("base-english.npz")
_KIND = "base model"
_MOST_VARIANTS = 3
_BACKGROUND_SHIFT = 4  # Background frames are kept as int8.


@dataclass(frozen=True, eq=False)
class BaseModel:
    front_end: FrontEndRecipe
    projection: Projection  # to unit variance within a state
    tying: Indices
    mixtures: Mixtures  # the tied states, then those of `words`
    words: dict[str, Indices]  # command words that have states of their own
    quiet: Reals  # centres of silence and noise
    loop: Reals  # centres of any speech
    background: list[np.ndarray]  # frames of short phrases, for setting thresholds

    def chains(self, text: str) -> list[Indices]:
        """The states of each way to say `text`, the usual way first; none if it cannot be pronounced."""
        choices = [self._word_chains(word) for word in words_of(text)]
        variants = itertools.islice(itertools.product(*choices), _MOST_VARIANTS if choices else 0)
        return [np.concatenate(variant) for variant in variants]

    def _word_chains(self, word: str) -> list[Indices]:
        if word in self.words:
            return [self.words[word]]
        return [self.tying[contexts_of(phones)].astype(np.int64) for phones in pronunciations(word)]

    def to_bytes(self) -> bytes:
        background = np.concatenate(self.background) / (1 << _BACKGROUND_SHIFT)
        arrays = {
            **archive.nest("front_end", self.front_end.to_arrays()),
            **archive.nest("projection", vars(self.projection)),
            **archive.nest("mixtures", {name: a.astype(np.float16) for name, a in vars(self.mixtures).items()}),
            "tying": self.tying,
            "quiet": self.quiet.astype(np.float32),
            "loop": self.loop.astype(np.float32),
            "background": np.rint(background).clip(-128, 127).astype(np.int8),
            "background_ends": np.cumsum([len(phrase) for phrase in self.background]),
        }
        return stored.pack(_KIND, {"words": {word: s.tolist() for word, s in self.words.items()}}, arrays)

    @classmethod
    def load(cls, path: Path = SHIPPED) -> Self:
        with stored.unpacking(path, _KIND, remedy="Make one with `saygo train`.") as (description, arrays):
            mixtures = {name: array.astype(np.float64) for name, array in archive.part("mixtures", arrays).items()}
            mixtures["weights"] /= mixtures["weights"].sum(axis=1, keepdims=True)
            background = arrays["background"].astype(np.int16) << _BACKGROUND_SHIFT
            return cls(
                FrontEndRecipe.from_arrays(archive.part("front_end", arrays)),
                Projection(**archive.part("projection", arrays)),
                arrays["tying"],
                Mixtures(**mixtures),
                {word: np.array(states) for word, states in description["words"].items()},
                arrays["quiet"],
                arrays["loop"],
                np.split(background, arrays["background_ends"][:-1]),
            )
