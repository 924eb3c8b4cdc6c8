"""Plays a cached scene to the decoder, and counts what came of it."""

from collections import Counter

from device.model.file import Model
from device.search.decision import Decision
from device.search.decoder import Decoder
from device.search.stretch import Stretch
from tools.recognition.rules.scenes import Replay

_BATCH = 250  # Frames. The decisions do not depend on it.


class Player:
    """It scores the frames once, for all the times that they are played."""

    def __init__(self, replay: Replay) -> None:
        self._truth, self._model = replay.truth, Model.from_bytes(replay.model)
        self._heard = Stretch.whole(self._model.tables, replay.features)

    def decisions(self) -> list[Decision]:
        heard, found = self._heard, []
        decoder = Decoder(self._model, heard.timbre)
        assert heard.frames is not None
        for start in range(0, len(heard.scores), _BATCH):
            batch = slice(start, start + _BATCH)
            found += decoder.push_scores(heard.scores[batch], heard.loudness[batch], heard.frames[batch])
        return found + decoder.finish()

    def outcomes(self) -> Counter[str]:
        """How many utterances were `wanted`, how many were `hit` exactly, and how many `false` commands there were."""
        accepted = [each for each in self.decisions() if each.accepted]
        counts = Counter(false=len(accepted))
        for said in self._truth:
            heard = [each.text for each in accepted if said.start < each.end < said.end + 1]
            counts["false"] -= (Counter(heard) & Counter(said.word)).total()
            counts["wanted"] += bool(said.word)
            counts["hit"] += bool(said.word) and tuple(heard) == said.word
        return counts
