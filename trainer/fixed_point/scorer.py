"""Scores features against a float model with the board's own integer search."""

from collections.abc import Collection

import numpy as np

from device.audio.format import RATE
from device.features.cues import Features
from device.features.frontend import Frames, frame_samples
from device.model.tables import SCORE_PER_NAT
from device.search.decision import Decision
from device.search.decoder import Decoder
from device.search.forced_alignment import OUTSIDE
from device.search.rescoring import Rescorer, ScoredMatch
from device.search.stretch import Stretch, timbre_of
from trainer.fixed_point.assemble import assemble
from trainer.models.adapted import UserModel
from trainer.settings.settings import CommandSettings, Settings

_NEVER = -(2**24)


class Scorer:
    """Scores frames against a model's words, without applying thresholds."""

    def __init__(self, model: UserModel, stops: Collection[str] = ()) -> None:
        self.keys = list(model.words)
        commands = (CommandSettings(key, key, "", action="stop" if key in stops else "send") for key in self.keys)
        self._board = assemble(model, Settings(tuple(commands)))
        self._tables = self._board.tables
        self._rescorer = Rescorer(self._board, frame_samples(self._board.front_end) / RATE)

    def __call__(self, clip: Features | Frames, *, without: str | None = None) -> ScoredMatch | None:
        """Return the best match for a clip, or None, with the word `without` out of the running.

        Leaving out the word that was said makes it an intruder in the user's own voice.
        """
        stretch = Stretch.whole(self._tables, clip)
        if without is not None:
            stretch.scores[:, self._tables.state_owners == self.keys.index(without)] = _NEVER
        match = self._rescorer.match(stretch)
        return None if match is None or self.keys[match.command] == without else match

    def totals(self, clip: Features) -> np.ndarray:
        """Return each word's score (words,) in nats, divided by the best match's frame count; 0 with no match."""
        match = self(clip)
        return np.zeros(len(self.keys)) if match is None else match.ranking.totals / (SCORE_PER_NAT * match.frames)

    def path(self, clip: Features, match: ScoredMatch) -> tuple[int, np.ndarray]:
        """Return which of its word's chains the match took, and each frame's node in it (T,), or -1 outside."""
        first = int(np.argmax(self._tables.chain_commands == match.command))
        around = (match.first, len(clip.frames) - match.end)
        return match.chains[0] - first, np.pad(match.path, around, constant_values=OUTSIDE)

    def utterances(self, clip: Features) -> list[Decision]:
        """Decode a clip as the board would a stream; return its decisions.

        No threshold is set, so each confidence is the match's strength.
        """
        decoder = Decoder(self._board, timbre_of(clip))
        return decoder.push(clip) + decoder.finish()
