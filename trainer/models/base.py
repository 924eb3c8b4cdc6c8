"""A speaker-independent model: what `saygo train` writes, and every profile starts from."""

import contextlib
import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from device.errors import ModelError
from device.model.sentence_verifier import SentenceVerifier
from device.model.verifier import Verifier
from trainer.common import archive
from trainer.hmm.mixtures import Indices, Mixtures, Reals
from trainer.hmm.projection import Projection
from trainer.hmm.tying import POSITIONS, contexts_of, monophones_of
from trainer.lexicon.phones import Phones
from trainer.lexicon.pronounce import transcriptions, words_of
from trainer.lexicon.rewrite_rules import RewriteRule, cost_of, hand_variants
from trainer.models import envelope
from trainer.models.front_end import FrontEndRecipe

SHIPPED = Path(__file__).with_name("base-english.npz")
_KIND = "base model"
_MOST_VARIANTS = 3
_BACKGROUND_SHIFT = 4  # Background frames are kept as int8.


@dataclass(frozen=True, eq=False)
class Pronunciation:
    """One pronunciation of a word or phrase: its phones and their HMM states, three to a phone."""

    phones: Phones
    states: Indices
    cost: float = 0.0  # nats


@dataclass(frozen=True, eq=False)
class BaseModel:
    """A speaker-independent GMM-HMM with tied states, with its front end and background models."""

    front_end: FrontEndRecipe
    projection: Projection  # to unit variance within a state
    tying: Indices
    mixtures: Mixtures  # the tied states, then those of `words`
    words: dict[str, Indices]  # command words that have states of their own
    quiet: Reals  # centres of silence and noise
    loop: Reals  # centres of any speech
    background: list[np.ndarray]  # frames of short phrases, for setting thresholds
    transitions: Reals | None = None  # each state's chance of each move, if they were trained
    verifier: Verifier | None = None
    rooms: tuple[np.ndarray, ...] = ()  # how each of some measured rooms dies away
    sentence_verifier: SentenceVerifier | None = None
    rules: tuple[RewriteRule, ...] = ()  # a profile's own, which are not stored

    def pronunciations(self, text: str) -> list[Pronunciation]:
        """Return the pronunciations of `text`, the usual one first; none if it cannot be pronounced."""
        choices = [self._word_pronunciations(word) for word in words_of(text)]
        most = _MOST_VARIANTS * (2 if self.rules else 1)
        return [
            Pronunciation(
                sum((w.phones for w in words), ()),
                np.concatenate([w.states for w in words]),
                sum(w.cost for w in words),
            )
            for words in itertools.islice(itertools.product(*choices), most if choices else 0)
        ]

    def pronunciation(self, phones: Phones, cost: float = 0.0) -> Pronunciation:
        """Look up the tied states of a string of phones. `cost` is in nats."""
        return Pronunciation(phones, self.tying[contexts_of(phones)].astype(np.int64), cost)

    def tuned(self, **changes: Any) -> Self:
        """Return the model with these fields of its front end's Tuning changed."""
        return replace(self, front_end=replace(self.front_end, tuning=replace(self.front_end.tuning, **changes)))

    def places(self) -> Indices:
        """Return each state's monophone state (states,): the third of a phone that it stands for; 0 is silence."""
        return monophones_of(self.tying)[self.tied_states()]

    def phones(self) -> Indices:
        """Return the number of each state's phone (states,); 0 is silence."""
        return (self.places() + POSITIONS - 1) // POSITIONS

    def tied_states(self) -> Indices:
        """Return the tied state that each state is, or for a word's own, that it was made from (states,)."""
        tied = np.arange(len(self.mixtures))
        for word, states in self.words.items():
            tied[states] = self.pronunciation(transcriptions(word)[0]).states
        return tied

    def _word_pronunciations(self, word: str) -> list[Pronunciation]:
        listed = transcriptions(word)
        pronunciations = (
            [Pronunciation(listed[0], self.words[word])]
            if word in self.words
            else [self.pronunciation(phones) for phones in listed]
        )
        rewritten = hand_variants(listed[0], self.rules) if listed and self.rules else {}
        others = [
            self.pronunciation(phones, cost_of(share / rewritten[listed[0]])) for phones, share in rewritten.items()
        ][1:]
        return [*pronunciations[:1], *others, *pronunciations[1:]]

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
            **envelope.verifier_arrays(self.verifier, self.sentence_verifier),
        }
        arrays |= {} if self.transitions is None else {"transitions": self.transitions}
        arrays |= {"rooms": np.array(self.rooms)} if self.rooms else {}
        return envelope.pack(_KIND, {"words": {word: s.tolist() for word, s in self.words.items()}}, arrays)

    @classmethod
    def load(cls, path: Path = SHIPPED) -> Self:
        with envelope.unpacking(path, _KIND, remedy="Make one with `saygo train`.") as (description, arrays):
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
                arrays.get("transitions"),
                envelope.verifier_of(arrays),
                tuple(arrays.get("rooms", ())),
                envelope.sentence_verifier_of(arrays),
            )


def is_base_model(path: Path) -> bool:
    with contextlib.suppress(ModelError), envelope.unpacking(path, _KIND, remedy=""):
        return True
    return False
