"""One user's model in floats: what `saygo adapt` stores and `saygo export` quantises.

It needs no base model, so it still opens after the shipped one has changed.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from device.model.file import CODE_NAMES, STORED_NAMES, renamed
from device.model.sentence_verifier import SentenceVerifier
from device.model.verifier import Verifier
from trainer.common import archive
from trainer.common.remedies import ADAPT
from trainer.hmm.chain import Chain
from trainer.hmm.mixtures import Mixtures, Reals
from trainer.hmm.projection import Projection
from trainer.models import envelope
from trainer.models.front_end import FrontEndRecipe

_KIND = "adapted model"


@dataclass(frozen=True, eq=False)
class Word:
    """One command's model: its chains, thresholds and length limit, and what it was made from."""

    chains: tuple[Mixtures, ...]  # one for each pronunciation or manner of speaking, a state per node
    threshold: float = 0.0  # the strength of match that is just enough
    noisy_threshold: float = 0.0
    longest: float = 8.0  # seconds
    say: str = ""  # the text it started from
    takes: tuple[str, ...] = ()  # the file names there were, used or not
    allowance: float = 0.0
    talk_margin: float = 0.0
    spellings: tuple[tuple[int, ...], ...] = ()  # each pronunciation's tied states, if it has no takes


class HeldOut(NamedTuple):
    """What a take was heard as while cross-validation held it out."""

    heard: str | None
    strength: float


@dataclass(frozen=True, eq=False)
class UserModel:
    """One user's adapted model: the front end, projection, background centres and each command's Word."""

    front_end: FrontEndRecipe
    projection: Projection
    quiet: Reals
    loop: Reals
    words: dict[str, Word]  # by the command's folder
    digits: tuple[Mixtures, ...] = ()  # 0 to 9, if any command takes digits
    digit_entry: float = 60.0
    method: str = "none"
    held_out: dict[str, HeldOut | None] = field(default_factory=dict)  # by FOLDER/NAME of each take it learned from
    alike: tuple[tuple[str, str], ...] = ()
    reranker: dict[int, float] = field(default_factory=dict)  # each feature's cost, in nats
    learned: tuple[str, ...] = ()  # the names of the unlabelled utterances that `saygo learn` has seen
    verifier: Verifier | None = None
    doubts: tuple[str, ...] = ()  # about takes that it learned from, for the check before a flash
    sentence_verifier: SentenceVerifier | None = None  # only if a word has spellings

    def has_learned(self, take: str) -> bool:
        """Whether the model was adapted on `take`, given as FOLDER/NAME."""
        return take in self.held_out or take.rpartition("/")[2] in self.held_out

    def result_of(self, take: str) -> HeldOut | None:
        """Return the held-out result of `take`, given as FOLDER/NAME, or None if there is none.

        Version 1 went by bare names, so its result for a name that two commands share may be either's.
        """
        name = take.rpartition("/")[2]
        shared = sum(name in word.takes for word in self.words.values()) > 1
        return self.held_out.get(take, None if shared else self.held_out.get(name))

    def to_bytes(self) -> bytes:
        chains = [chain for word in self.words.values() for chain in word.chains] + list(self.digits)
        words = {
            key: {**renamed(vars(word), STORED_NAMES), "chains": len(word.chains)} for key, word in self.words.items()
        }
        arrays = {
            **archive.nest("front_end", self.front_end.to_arrays()),
            **archive.nest("projection", vars(self.projection)),
            **archive.nest("states", {name: a.astype(np.float32) for name, a in vars(Mixtures.stack(chains)).items()}),
            "chain_ends": np.cumsum([len(chain) for chain in chains]),
            "quiet": self.quiet,
            "loop": self.loop,
            **envelope.verifier_arrays(self.verifier, self.sentence_verifier),
        }
        names = ("digit_entry", "method", "held_out", "alike", "learned", "doubts")
        plain = {name: getattr(self, name) for name in names}
        extras = {"chains": [Chain.of(chain).extras() for chain in chains], "reranker": list(self.reranker.items())}
        return envelope.pack(_KIND, {"words": words, **plain, **extras}, arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with envelope.unpacking(path, _KIND, remedy=ADAPT) as (description, arrays):
            states = Mixtures(**archive.part("states", arrays))
            spans = np.split(np.arange(len(states)), arrays["chain_ends"][:-1])
            chains = [Chain.of(states[rows], **more) for rows, more in zip(spans, description["chains"], strict=True)]

            def word(entry: dict[str, Any]) -> Word:
                own = tuple(chains.pop(0) for _ in range(entry["chains"]))
                spellings = tuple(map(tuple, entry.get("spellings", ())))
                entry = entry | {"chains": own, "takes": tuple(entry["takes"]), "spellings": spellings}
                return Word(**renamed(entry, CODE_NAMES))

            words = {key: word(entry) for key, entry in description["words"].items()}
            return cls(
                FrontEndRecipe.from_arrays(archive.part("front_end", arrays)),
                Projection(**archive.part("projection", arrays)),
                arrays["quiet"],
                arrays["loop"],
                words,
                tuple(chains),
                description["digit_entry"],
                description["method"],
                {name: result and HeldOut(*result) for name, result in description["held_out"].items()},
                tuple((first, second) for first, second in description["alike"]),
                dict(description["reranker"]),
                tuple(description["learned"]),
                envelope.verifier_of(arrays),
                tuple(description.get("doubts", ())),
                envelope.sentence_verifier_of(arrays),
            )
