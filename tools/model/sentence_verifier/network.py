"""The network that names each frame's tied state: fitting it, and turning it into the board's integers."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from device.features.filterbank import Floats
from device.model.sentence_verifier import CONTEXT, GAIN_SHIFT, Layer
from device.model.tables import SCORE_PER_NAT
from tools.model.sentence_verifier.talk import Labelled
from trainer.encoder.head import Adam
from trainer.hmm.mixtures import Indices

STEPS = 20_000
UNIT = 256  # Of the integer inputs and activations.
_WIDTHS = (192, 192, 64)
_BATCH, _RATE, _WARMING_SHARE = 512, 2.5e-3, 0.05
_PRIOR_SHARE = 0.6  # Of each state's log frequency, which is taken out of its score.

Network = list[tuple[Floats, Floats]]  # each layer's matrix (inputs, outputs) and bias


def fit_network(speech: Sequence[Labelled], states: int, steps: int = STEPS) -> Network:
    """Return a network whose outputs are log likelihoods, less a constant for each frame."""
    frames, labels = map(np.concatenate, zip(*speech, strict=True))
    rng, sizes = np.random.default_rng(0), (frames.shape[1] * len(CONTEXT), *_WIDTHS, states)
    network = [
        (rng.standard_normal(shape, np.float32) * shape[0] ** -0.5, np.zeros(shape[1], np.float32))
        for shape in itertools.pairwise(sizes)
    ]
    adam = Adam([array for layer in network for array in layer])
    for progress in (np.arange(steps) + 0.5) / steps:
        batch = rng.integers(len(frames), size=_BATCH)
        rows = frames.take(batch[:, None] + CONTEXT, axis=0, mode="clip").reshape(_BATCH, -1) / np.float32(UNIT)
        rate = _RATE * float(min(progress / _WARMING_SHARE, 1 - progress))
        adam.step(_gradients(network, rows, labels[batch]), rate)
    counts = np.bincount(labels, minlength=states) + 1
    network[-1][1][:] -= _PRIOR_SHARE * np.log(counts / counts.mean())
    return network


def activations(network: Network, rows: Floats) -> list[Floats]:
    """The forward pass: `rows` (N, inputs), then each layer's outputs."""
    outputs = [rows]
    for number, (matrix, bias) in enumerate(network):
        sums = outputs[-1] @ matrix + bias
        outputs.append(np.maximum(sums, 0) if number < len(network) - 2 else sums)
    return outputs


def quantised(network: Network) -> tuple[Layer, ...]:
    layers = []
    for number, (matrix, bias) in enumerate(network, 1):
        unit, steps = UNIT if number < len(network) else SCORE_PER_NAT, np.abs(matrix).max(axis=0) / 127 + 1e-12
        gains, biases = (np.rint(part).astype(np.int32) for part in (steps * unit / UNIT * 2**GAIN_SHIFT, bias * unit))
        layers.append(Layer(np.rint(matrix / steps).T.astype(np.int8, order="C"), gains, biases))
    return tuple(layers)


def _gradients(network: Network, rows: Floats, labels: Indices) -> list[Floats]:
    """Of the cross-entropy, for each matrix and bias in turn."""
    *inputs, odds = activations(network, rows)
    slope = softmax(np.maximum(odds - odds.max(axis=1, keepdims=True), -30), axis=1)  # Denormal numbers are slow.
    slope[np.arange(len(labels)), labels] -= 1
    slope /= len(labels)
    gradients: list[Floats] = []
    for number in reversed(range(len(network))):
        gradients[:0] = [inputs[number].T @ slope, slope.sum(axis=0)]
        if number:
            slope = slope @ network[number][0].T
            slope *= inputs[number] > 0 if number < len(network) - 1 else 1
    return gradients
