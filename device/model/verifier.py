"""The verifier: a small fixed-point network from the measures of a match to the log odds that it is right."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

INPUTS = 93  # The measures. Their order and meaning are part of the stored format.
_FORMAT_2_INPUTS, _FORMAT_2_OUTPUTS = 90, 4
SHIPPED_VERIFIER = Path(__file__).with_name("verifier.bin")
# That it is the command, for one with takes and for one with none; that it is the user; that it is not part of talk;
# and that it is the command, said as in its takes.
WORD, UNRECORDED_WORD, OWN_VOICE, ALONE, USUAL_WORD = OUTPUTS = range(5)
SHIFT = 10  # Weights, activations and outputs have this many bits after the point.
INPUT_LIMIT = 5 << SHIFT  # Five deviations.
MAX_VALUE = 2**20  # Of anything stored, and of an activation. So 512 products and a bias fit int64.
_MAX_WIDTH, _MAX_LAYERS = 512, 4


@dataclass(frozen=True, eq=False)
class Verifier:
    centres: np.ndarray  # (INPUTS,)
    gains: np.ndarray  # (INPUTS,); an input is (measure - centre) * gain >> SHIFT
    layers: tuple[np.ndarray, ...]  # each (outputs, inputs + 1), with the biases last; ReLU between them

    def __call__(self, measures: np.ndarray) -> np.ndarray:
        """Map integer measures (..., INPUTS) to log odds (..., OUTPUTS) in nats."""
        values = np.minimum(np.maximum((measures - self.centres) * self.gains >> SHIFT, -INPUT_LIMIT), INPUT_LIMIT)
        for number, layer in enumerate(self.layers, 1):
            values = (values @ layer[:, :-1].T >> SHIFT) + layer[:, -1]
            values = np.minimum(np.maximum(values, 0 if number < len(self.layers) else -MAX_VALUE), MAX_VALUE)
        return values / (1 << SHIFT)

    def to_bytes(self) -> bytes:
        sizes = [len(self.layers), *map(len, self.layers)]
        parts = (np.array(sizes), self.centres, self.gains, *(layer.ravel() for layer in self.layers))
        return np.concatenate(parts).astype("<i4").tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self | None:
        """Read a stored verifier, or return None for no bytes. Raises ValueError if they are misshapen.

        One of format 2 needed vetoes beside it, so the shipped one takes its place. They use the same norms.
        """
        values = np.frombuffer(content, "<i4").astype(np.int64)
        if not len(values):
            return None
        count = int(values[0])
        widths = values[1 : 1 + min(count, _MAX_LAYERS)].tolist()
        sound = len(widths) == count and 0 < min(widths, default=0) <= max(widths) <= _MAX_WIDTH
        if not sound or np.abs(values).max() > MAX_VALUE:
            raise ValueError("The verifier is out of range.")
        if widths[-1] == _FORMAT_2_OUTPUTS and sum(_sizes(_FORMAT_2_INPUTS, widths)) == len(values):
            return cls.from_bytes(SHIPPED_VERIFIER.read_bytes())
        if sum(sizes := _sizes(INPUTS, widths)) != len(values) or widths[-1] != len(OUTPUTS):
            raise ValueError("The verifier has the wrong length.")
        _, centres, gains, *layers = np.split(values, np.cumsum(sizes)[:-1])
        return cls(centres, gains, tuple(layer.reshape(rows, -1) for layer, rows in zip(layers, widths, strict=True)))


def _sizes(inputs: int, widths: list[int]) -> list[int]:
    """Of the stored parts: the header, the centres, the gains, and each layer."""
    layers = (after * (before + 1) for before, after in itertools.pairwise((inputs, *widths)))
    return [1 + len(widths), inputs, inputs, *layers]
