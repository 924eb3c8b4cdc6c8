"""The stored form of the sentence verifier, which judges a command with no takes among other words."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

CONTEXT = np.array((-6, -3, -1, 1, 3, 6))  # The frames around each that the network sees.
MEASURES = 12  # Their order and meaning are part of the stored format.
STATES_PER_PHONE = 3
GAIN_SHIFT = 24
MAX_ACTIVATION, MAX_WIDTH = 2**14 - 1, 1024  # So that a row's sum fits int32.
_MAX_LAYERS = 6
_MAX_WEIGHT = 1000


class Layer(NamedTuple):
    """An output is (weights @ inputs * gain >> GAIN_SHIFT) + bias."""

    weights: np.ndarray  # int8 (outputs, inputs)
    gains: np.ndarray  # int32 (outputs,)
    biases: np.ndarray


@dataclass(frozen=True, eq=False)
class SentenceVerifier:
    """A network that scores every tied state of English, and the weights of the measures that are taken from that."""

    layers: tuple[Layer, ...]  # The last two are the factors of one linear layer. The others are rectified.
    weights: np.ndarray  # (MEASURES + 1,), with the bias last

    @property
    def frame_size(self) -> int:
        return int(self.layers[0].weights.shape[1]) // len(CONTEXT)

    @property
    def states(self) -> int:
        return len(self.layers[-1].weights)

    def to_bytes(self) -> bytes:
        header = [len(self.layers), self.frame_size, *(len(layer.weights) for layer in self.layers)]
        parts = [np.array(header, "<i4"), self.weights.astype("<f4")]
        for weights, gains, biases in self.layers:
            parts += [gains.astype("<i4"), biases.astype("<i4"), weights.astype("i1")]
        return b"".join(part.tobytes() for part in parts)

    @classmethod
    def from_bytes(cls, content: bytes) -> Self | None:
        """Read a stored one, or return None for no bytes. Raises ValueError if they are misshapen."""
        if not content:
            return None
        position = 0

        def take(kind: str, count: int) -> np.ndarray:
            nonlocal position
            values = np.frombuffer(content, kind, count, position)
            position += values.nbytes
            return values.copy()

        count, frame_size = take("<i4", 2).tolist()
        if not 2 <= count <= _MAX_LAYERS:
            raise ValueError("The sentence verifier has too few or too many layers.")
        widths, weights = [frame_size * len(CONTEXT), *take("<i4", count).tolist()], take("<f4", MEASURES + 1)
        if not (0 < min(widths) <= max(widths) <= MAX_WIDTH and (np.abs(weights) <= _MAX_WEIGHT).all()):
            raise ValueError("The sentence verifier is out of range.")
        layers = []
        for inputs, outputs in itertools.pairwise(widths):
            gains, biases = take("<i4", outputs), take("<i4", outputs)
            layers.append(Layer(take("i1", outputs * inputs).reshape(outputs, inputs), gains, biases))
        if position != len(content):
            raise ValueError("The sentence verifier has the wrong length.")
        return cls(tuple(layers), weights)
