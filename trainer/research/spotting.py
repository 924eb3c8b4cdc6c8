"""Speech to a confusion network, through the board's own spotter and second pass."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import softmax

from device.audio.format import RATE, Audio
from device.features.cues import Features
from device.features.frontend import FrontEnd
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT
from device.search.rescoring import Rescorer
from device.search.spotter import Spotter
from device.search.stretch import Stretch
from firmware_bridge.errors import SaygoError
from trainer.export.export import build
from trainer.lexicon.pronounce import transcriptions, words_of
from trainer.profile.folder import Profile
from trainer.profile.settings import MAX_COMMANDS
from trainer.research.networks import Network, WordCandidate, network_of

_WAIT, _EDGE = 8, 2  # Frames.
_ACOUSTIC_SCALE = 0.1  # Frames are far from independent, so raw likelihoods would be much too sure.
_EMPTY_COST = 6.0  # Nats a frame that free speech pays, since it fits anything better than a word does.
_NEGLIGIBLE = 1e-6


class NetworkListener:
    """Listens for a list of words in anyone's running speech, with the unadapted base model."""

    def __init__(self, words: Sequence[str]) -> None:
        """Take words in order of importance: those past a profile's limit are left out, as are unpronounceable ones."""
        self._words = [word for word in words if all(map(transcriptions, words_of(word)))][:MAX_COMMANDS]
        if not self._words:
            raise SaygoError("None of the story's words can be pronounced in English. Give the retellings as text.")
        with tempfile.TemporaryDirectory() as folder:
            self._model = model = build(Profile.create(Path(folder) / "words", self._words)).model
        self._front_end = FrontEnd(model.front_end, model.encoder, model.tuning)
        self._rescorer = Rescorer(model, self._front_end.hop / RATE)

    def network(self, audio: Audio) -> Network:
        """Turn a whole recording (N,) into its confusion network."""
        audio = np.pad(audio, (0, RATE // 2))  # The spotter reports a word only some time after its end.
        return network_of(self._candidates(Stretch.whole(self._model.tables, Features.of(audio, self._front_end))))

    def _candidates(self, whole: Stretch) -> Iterator[WordCandidate]:
        spotter = Spotter(self._model.tables, _WAIT)
        while spotted := spotter.advance(whole.scores[spotter.clock :], whole.loudness[spotter.clock :]):
            searched = slice(max(spotted[0] - _EDGE, 0), spotted[1] + _EDGE)
            if match := self._rescorer.match(replace(whole, timbre=None, searched=searched)):
                # Totals are gains over the idle path, so the empty word's is worked out over the same frames.
                scores, filler = whole.scores[match.first : match.end] / SCORE_PER_NAT, self._model.search.filler
                idle = np.maximum(scores[:, QUIET], scores[:, LOOP] - filler)
                empty = (np.maximum(scores[:, QUIET], scores[:, LOOP] - _EMPTY_COST) - idle).sum()
                posteriors = softmax(_ACOUSTIC_SCALE * np.append(match.ranking.totals / SCORE_PER_NAT, empty))[:-1]
                rivals = zip(self._words, posteriors.tolist(), strict=True)
                yield WordCandidate(match.first, match.end, {word: p for word, p in rivals if p > _NEGLIGIBLE})
