"""Runs the streaming int8 encoder graph on LiteRT.

The graph's first input is a few rows of log-mel and its first output half as many frames. Each further
input is a layer's history, and the output in the same place is that history for the next call.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.audio.format import Audio
from device.errors import ModelError
from device.features.filterbank import HOP, PLAIN, WINDOW, Filterbank, Floats, Tuning, mel_points
from device.features.graph_check import check_graph
from device.jit import compiled
from firmware_bridge.errors import SaygoError

NETWORK_BANDS = 32  # 60 to 3800 Hz, as the speech-embedding network expects.
BANDS = NETWORK_BANDS + 4  # The rest reach 7600 Hz, where "s" and "f" differ.
MEL_STEP = 0.05  # Log-mel per int8 step, from 0 at -128 to about a full-scale tone at 127.
_MEL_OFFSET = 2.0
_SETTLING_ROWS = 128  # More than the deepest layer sees.

Int8s = NDArray[np.int8]


def mel_filterbank() -> Filterbank:
    return Filterbank(np.hanning(WINDOW + 1)[:-1], _weights(PLAIN))


def _weights(tuning: Tuning) -> np.ndarray:
    low, high = mel_points(NETWORK_BANDS, 60, 3800), mel_points(BANDS - NETWORK_BANDS, 3500, 7600)
    return np.vstack([tuning.weights(points) for points in (low, high)])


def log_mel(powers: Floats) -> Floats:
    """The network's input. The added 1 lies just under the rounding noise of 16-bit audio."""
    return np.log10(powers + 1) + np.float32(_MEL_OFFSET)


@compiled
def _quantised_log_mel(powers: Floats, rows: Int8s) -> None:
    for row in range(len(powers)):
        for band in range(BANDS):
            level = (np.log10(powers[row, band] + np.float32(1)) + _MEL_OFFSET) / MEL_STEP
            rows[row, band] = int(min(level + 0.5, 255.0)) - 128


def warm_up_encoder() -> None:
    """Compile what an Encoder calls."""
    _quantised_log_mel(np.zeros((2, BANDS), np.float32), np.zeros((1, 2, BANDS, 1), np.int8)[0, :, :, 0])


class Encoder:
    """Streams one int8 row per 20 ms. Row n describes the audio `delay` rows earlier."""

    delay = 10

    def __init__(self, graph: bytes) -> None:
        self._interpreter = _load(graph)
        inputs, outputs = self._interpreter.get_input_details(), self._interpreter.get_output_details()
        _check_signature(inputs, outputs)
        self._rows = np.full(inputs[0]["shape"], round(_MEL_OFFSET / MEL_STEP) - 128, np.int8)
        self._input, self._output = inputs[0]["index"], outputs[0]["index"]
        self._histories = [(old["index"], new["index"]) for old, new in zip(inputs[1:], outputs[1:], strict=True)]
        self._step = self._rows.shape[1] * HOP
        self._filterbank = mel_filterbank()
        self.size = int(outputs[0]["shape"][-1])
        self.scale, self.zero_point = outputs[0]["quantization"]
        for _ in range(-(-_SETTLING_ROWS // self._rows.shape[1])):
            self._invoke()
        self._silence = [self._interpreter.get_tensor(old) for old, _ in self._histories]
        self.reset()

    def tune(self, tuning: Tuning) -> None:
        self._filterbank.retune(_weights(tuning))

    def reset(self) -> None:
        """Start again as if after a long digital silence."""
        self._filterbank.reset()
        self._held = np.zeros(0, np.float32)
        for (old, _), history in zip(self._histories, self._silence, strict=True):
            self._interpreter.set_tensor(old, history)

    def push(self, audio: Audio) -> Int8s:
        if len(self._held):
            audio = np.concatenate((self._held, audio))
        steps = len(audio) // self._step
        self._held = audio[steps * self._step :].copy()
        frames = np.empty((steps, self._rows.shape[1] // 2, self.size), np.int8)
        for step in range(steps):
            powers = self._filterbank.push(audio[step * self._step : (step + 1) * self._step])
            _quantised_log_mel(powers, self._rows[0, :, :, 0])
            frames[step] = self._invoke()[0, :, 0]
        return frames.reshape(-1, self.size)

    def _invoke(self) -> Int8s:
        interpreter = self._interpreter
        interpreter.set_tensor(self._input, self._rows)
        interpreter.invoke()
        for old, new in self._histories:
            interpreter.set_tensor(old, interpreter.get_tensor(new))
        return interpreter.get_tensor(self._output)


def _check_signature(inputs: list[dict[str, Any]], outputs: list[dict[str, Any]]) -> None:
    given, made = ([tuple(tensor["shape"]) for tensor in side] for side in (inputs, outputs))
    rows = given[0][1] if given and len(given[0]) == 4 else 0
    if not (
        rows >= 2
        and given[0] == (1, rows, BANDS, 1)
        and len(made) == len(given)
        and made[0][:-1] == (1, rows / 2, 1)
        and made[1:] == given[1:]
        and all(tensor["dtype"] == np.int8 for tensor in inputs + outputs)
    ):
        raise ModelError("The model's encoder has the wrong inputs or outputs. Export the model again.")


def _load(graph: bytes) -> Any:
    check_graph(graph)
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError as error:
            raise SaygoError("LiteRT is not installed. Run: pip install ai-edge-litert") from error
    try:
        with _no_native_chatter():
            interpreter = Interpreter(model_content=graph, num_threads=1)
            interpreter.allocate_tensors()
    except (ValueError, RuntimeError) as error:
        raise ModelError(f"LiteRT cannot load the encoder ({error}). Export the model again.") from error
    return interpreter


@contextlib.contextmanager
def _no_native_chatter() -> Iterator[None]:
    """LiteRT announces its delegate on standard error, and has no switch for that."""
    sys.stderr.flush()
    saved = os.dup(2)
    with open(os.devnull, "wb") as null:  # noqa: PTH123
        os.dup2(null.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
