"""Cuts one recording of several repeats or words into takes, and leaves a command with a pause in it whole."""

import itertools

import numpy as np

from device.audio.format import RATE, Audio
from trainer.features.likeness import ALIKE, likeness, outline

_FRAME = RATE // 50
_GAPS = (0.35, 0.5, 0.7, 1.0, 1.5, 2.0)  # Seconds, tried from the finest cut.
_LEAST_FRAMES = 5
_RANGE_DB, _OVER_FLOOR_DB, _STRAY_DB = 30, 9, 20
_MARGIN_SECONDS = 0.5
_MOST_COMPARED = 12

_LENGTH_RATIO = 2.0
_ALIKE_SHARE = 0.7

_PHRASE_PARTS, _PHRASE_SECONDS = 3, 8  # More parts than this, or longer, is a list of words.
_GAP_RATIO = 1.6  # By which the gaps between words must exceed those inside them, to be told apart.

Span = tuple[int, int]  # frames


def split_repeats(audio: Audio, *, pause: float, repetitive: bool = False) -> list[Audio]:
    """Cut audio (samples,) into its repeats.

    A gap parts two takes only if they sound alike, or if it is longer than both 2 s and `pause`.
    A `repetitive` command, such as "bye bye", is cut only at the long gaps.
    """
    sounds, tried = _sounds(audio), None
    for gap in (*(() if repetitive else _GAPS[:-1]), max(pause, _GAPS[-1])):
        spans = _joined(sounds, round(gap * RATE / _FRAME))
        if len(spans) < 2:
            break
        if gap >= max(pause, _GAPS[-1]) or (spans != tried and _are_repeats(audio, spans)):
            return _cut(audio, spans)
        tried = spans
    return [audio]


def utterances(audio: Audio, *, pause: float) -> list[slice]:
    """Find the utterances in audio (samples,) of unknown words, each with a margin of quiet.

    A gap shorter than `pause` parts only repeats, or a run of words too long to be one command.
    """
    parts = _joined(_sounds(audio, varied=True), round(_GAPS[0] * RATE / _FRAME))
    spans = [span for run in _runs(parts, pause * RATE / _FRAME) for span in _phrases(audio, run)]
    return _slices(audio, spans) if spans else []


def halve(audio: Audio) -> int | None:
    """The sample in the middle of the longest pause, if there is a pause."""
    gaps = [(a[1], b[0]) for a, b in itertools.pairwise(_sounds(audio, varied=True))]
    return sum(max(gaps, key=lambda gap: gap[1] - gap[0])) * _FRAME // 2 if gaps else None


def bridge(first: Audio, second: Audio, distance: int) -> Audio:
    """Join two clips that began `distance` samples apart, with the room's own quiet for what was cut out between."""
    both, size = np.concatenate([first, second]), _LEAST_FRAMES * _FRAME
    stretches = np.array_split(both, max(len(both) // size, 1))
    quiet = min(stretches, key=lambda stretch: float(stretch.var()))
    return np.concatenate([first, np.resize(quiet, max(distance - len(first), 0)), second])


def _runs(parts: list[Span], gap: float) -> list[list[Span]]:
    """The parts, in runs that end at each gap of at least `gap` frames."""
    runs: list[list[Span]] = []
    for part in parts:
        runs.append([*runs.pop(), part] if runs and part[0] - runs[-1][-1][1] < gap else [part])
    return runs


def _phrases(audio: Audio, run: list[Span]) -> list[Span]:
    start, end = run[0][0], run[-1][1]
    if len(run) == 1:
        return run
    if len(run) <= _PHRASE_PARTS and (end - start) * _FRAME <= _PHRASE_SECONDS * RATE:
        inner = [(first - start, last - start) for first, last in run]
        return run if _are_repeats(audio[start * _FRAME : end * _FRAME], inner) else [(start, end)]
    gaps = sorted(b[0] - a[1] for a, b in itertools.pairwise(run))
    ratio, gap = max(((wide / narrow, wide) for narrow, wide in itertools.pairwise(gaps)), default=(1.0, 0))
    return [span for inside in _runs(run, gap) for span in _phrases(audio, inside)] if ratio >= _GAP_RATIO else run


def _sounds(audio: Audio, *, varied: bool = False) -> list[Span]:
    """The stretches of sound. If the words are `varied`, one shout or slammed door must not hide the others."""
    if len(audio) < _FRAME:
        return []
    levels = 10 * np.log10(audio[: len(audio) // _FRAME * _FRAME].reshape(-1, _FRAME).var(axis=1) + 1e-12)
    peak = np.sort(levels)[-min(_LEAST_FRAMES, len(levels))]  # Not a click's.
    if varied and len(heard := levels[levels > np.quantile(levels, 0.15) + _OVER_FLOOR_DB]):
        peak = min(peak, np.quantile(heard, 0.8))
    loud = np.flatnonzero(levels > max(peak - _RANGE_DB, np.quantile(levels, 0.15) + _OVER_FLOOR_DB))
    runs = [run for run in np.split(loud, np.flatnonzero(np.diff(loud) > _LEAST_FRAMES) + 1) if len(run)]
    words = [run for run in runs if len(run) >= _LEAST_FRAMES and levels[run].max() > peak - _STRAY_DB]
    return [(int(run[0]), int(run[-1]) + 1) for run in words]


def _joined(sounds: list[Span], gap: int) -> list[Span]:
    spans: list[Span] = []
    for start, end in sounds:
        spans.append((spans.pop()[0] if spans and start - spans[-1][1] < gap else start, end))
    return spans


def _cut(audio: Audio, spans: list[Span]) -> list[Audio]:
    return [audio[piece] for piece in _slices(audio, spans)]


def _slices(audio: Audio, spans: list[Span]) -> list[slice]:
    margin = round(_MARGIN_SECONDS * RATE)
    middles = [0, *((a[1] + b[0]) * _FRAME // 2 for a, b in itertools.pairwise(spans)), len(audio)]
    return [
        slice(max(start * _FRAME - margin, middles[n]), min(end * _FRAME + margin, middles[n + 1]))
        for n, (start, end) in enumerate(spans)
    ]


def _are_repeats(audio: Audio, spans: list[Span]) -> bool:
    """Whether the spans sound like repeats of one word.

    Neighbours are compared, since the halves of "light ... on" each match every other piece.
    """
    lengths = [end - start for start, end in spans[:_MOST_COMPARED]]
    words = [outline(piece) for piece in _cut(audio, spans)[:_MOST_COMPARED]]
    alike = [
        max(lengths[n : n + 2]) < _LENGTH_RATIO * min(lengths[n : n + 2]) and likeness(*words[n : n + 2]) > ALIKE
        for n in range(len(words) - 1)
    ]
    return bool(np.mean(alike) >= _ALIKE_SHARE)
