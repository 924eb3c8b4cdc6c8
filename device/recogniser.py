"""Audio in, decisions out: the front end and the decoder together."""

from collections.abc import Iterable, Iterator

import numpy as np

from device.audio.format import RATE, Audio
from device.errors import ModelError
from device.features.frontend import FrontEnd
from device.model.file import Model
from device.search.decoder import MAX_UTTERANCE_SECONDS, Decision, Decoder
from device.search.noise_meter import NoiseMeter


class Recogniser:
    def __init__(self, model: Model) -> None:
        self._front_end = FrontEnd(model.front_end, model.encoder, model.tuning)
        if self._front_end.size != model.tables.projection.shape[1]:
            raise ModelError("The model's tables do not fit its front end. Export the model again.")
        self._meter = NoiseMeter(MAX_UTTERANCE_SECONDS + 1)
        self._decoder = Decoder(model, self._meter.noisiness)
        self.classify(np.zeros(RATE, np.float32))  # Compiles every loop before a microphone opens.
        self.reset()

    @property
    def seconds(self) -> float:
        """Audio heard since the last reset."""
        return self._meter.samples / RATE

    def audio(self, start: float, end: float) -> Audio:
        """What is still held of the audio between two times."""
        return self._meter.audio(start, end)

    def reset(self) -> None:
        """Forget all audio so far."""
        self._front_end.reset()
        self._decoder.reset()
        self._meter.reset()

    def push(self, audio: Audio) -> list[Decision]:
        self._meter.push(audio)
        return self._decoder.push(self._front_end.push(audio))

    def listen(self, blocks: Iterable[Audio]) -> Iterator[Decision]:
        """Each decision as soon as it is made; the end of the audio ends the last utterance."""
        self.reset()
        for block in blocks:
            yield from self.push(block)
        yield from self.finish()

    def finish(self) -> list[Decision]:
        """The decisions still owed at the end of the audio."""
        return self._decoder.push(self._front_end.finish()) + self._decoder.finish()

    def classify(self, audio: Audio) -> Decision:
        """Judge a whole recording as one utterance."""
        self._meter.reset()
        self._meter.push(audio)
        return self._decoder.classify(self._front_end.clip(audio))
