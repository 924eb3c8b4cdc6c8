"""The encoder as a streaming int8 graph: the fixed network, taps into it, and dense layers on the taps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from device.audio.format import Audio
from device.features.encoder import BANDS, MEL_STEP, log_mel, mel_filterbank
from device.features.filterbank import Floats
from trainer.encoder import network
from trainer.encoder.network import FLOOR, LEAK, Convolution, Pool
from trainer.encoder.tflite import GraphWriter, Grid, Tensor

# (layer, frames of delay). The pools after convolutions 7, 11 and 15 see 140, 240 and 400 ms; the
# delays centre them on one moment. The pool after 19 adds the 200 ms before that.
TAPS = ((8, 7), (13, 4), (18, 0), (23, 0), (23, 4), (23, 8))
_SIGHT = 76  # Log-mel rows that the whole network needs for one frame.


@dataclass(frozen=True, eq=False)
class Dense:
    """A layer over the taps. Its outputs are clipped to [low, high]; a `low` of 0 makes it a ReLU."""

    weights: Floats  # (inputs, outputs)
    bias: Floats
    low: float
    high: float

    def apply(self, rows: Floats) -> Floats:
        return np.clip(rows @ self.weights + self.bias, self.low, self.high)


def calibrate(clips: Iterable[Audio]) -> Floats:
    """For each layer, the activation that the top of int8 should stand for."""
    rows = log_mel(mel_filterbank().push(np.concatenate(list(clips))))
    rows = np.pad(rows, ((_SIGHT, 0), (0, 0)), mode="edge")
    ceilings = np.array([np.quantile(output, 0.9999) for output in network.activations(rows)], np.float32)
    tapped = [index - 1 for index, _ in TAPS]
    ceilings[tapped] = ceilings[tapped].max()  # Only tensors on one grid can be joined.
    return ceilings


def build_graph(ceilings: Floats, head: Sequence[Dense], *, frames: int) -> bytes:
    """A graph that gives `frames` frames per call. Every size gives the same numbers."""
    writer = GraphWriter()
    tensor = writer.input(2 * frames, BANDS, 1, Grid(MEL_STEP, -128))
    taps = []
    for index, layer in enumerate(network.layers()[: TAPS[-1][0] + 1]):
        if isinstance(layer, Pool):
            tensor = _pool(writer, tensor, layer)
        else:
            tensor = _convolve(writer, tensor, layer, float(ceilings[index]))
        if delays := [delay for tapped, delay in TAPS if tapped == index]:
            joined = writer.with_history(tensor, max(delays))
            taps += [writer.rows(joined, max(delays) - delay, frames) if delay else tensor for delay in delays]
    tensor = writer.side_by_side(taps)
    for dense in head:
        kernel = dense.weights.T[:, None, None, :]
        tensor = writer.convolve(tensor, kernel, dense.bias, Grid.spanning(dense.low, dense.high))
    return writer.finish(tensor)


def _convolve(writer: GraphWriter, tensor: Tensor, layer: Convolution, ceiling: float) -> Tensor:
    tensor = writer.with_history(tensor, layer.history)
    _, steps, width, _ = layer.weights.shape
    if steps > 1 and width > 1:
        tensor = writer.pad_bands(tensor)
    # The floor costs no operator: the sums saturate at the value that leaks to it.
    sums = Grid.spanning(FLOOR / LEAK, ceiling)
    tensor = writer.convolve(tensor, layer.weights, layer.bias, sums, dilation=layer.dilation, same=steps == 1)
    return writer.leaky_relu(tensor, LEAK, Grid.spanning(FLOOR, ceiling))


def _pool(writer: GraphWriter, tensor: Tensor, layer: Pool) -> Tensor:
    tensor = writer.pool(tensor, span=layer.stride, stride=layer.stride)
    if layer.history == 0:
        return tensor
    joined = writer.with_history(tensor, layer.history)
    return writer.maximum(writer.rows(joined, 0, tensor.time), tensor)
