"""The first pass: where in an endless stream a command may have been said. Integer, and in fixed memory.

Any chain may start at any frame, from an idle path that holds all that came before: quiet, talk and other
commands. Each token carries its start. A word is spotted once it has stayed on the best path for a moment, so
nothing waits for silence. A burst of speech that stands out is spotted too, since it may be a command broken off
or said very oddly, or a word to answer with "not understood".
"""

import numpy as np

from device.features.cues import PER_DB, Loudness
from device.jit import compiled
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT, Tables
from device.search.scoring import Scores
from device.search.viterbi import MAX_GAIN, WORST

_ENTRY, _SKIP = 50 * SCORE_PER_NAT, 20 * SCORE_PER_NAT
# What the idle path pays for a frame of speech: _FILLER when it is loud, and less than nothing when it is faint.
_FILLER, _FAINT_FILLER = 6 * SCORE_PER_NAT, -3 * SCORE_PER_NAT
_LOUD, _FAINT = 8 * PER_DB, 30 * PER_DB  # Below the recent peak.
_BURST = 14 * PER_DB  # Below its peak, a burst has ended.
_SPEECHLIKE, _LEAST_SPEECH = 4 * SCORE_PER_NAT, 3
_RING = 64  # Frames of the best path that are remembered; more than any wait.

_CLOCK, _PEAK, _SPOTTED, _DUE, _BURST_START, _BURST_END, _BURST_PEAK, _BURST_SPEECH, _START, _END = range(10)


class Spotter:
    """A streaming keyword spotter over every chain, or those of the `commands` (C,) that are marked.

    Times are in frames. A word is spotted `wait` frames after its end, and a burst a little later.
    """

    def __init__(self, tables: Tables, wait: int, commands: np.ndarray | None = None) -> None:
        states, ends = tables.node_states, tables.chain_ends
        if commands is not None:
            sizes, kept = np.diff(ends, prepend=0), commands[tables.chain_commands]
            states, ends = states[np.repeat(kept, sizes)], sizes[kept].cumsum().astype(ends.dtype)
        self._graph, self._wait = (states, ends), min(wait, _RING // 2)
        self._tokens = np.empty((2, len(states)), np.int64)  # Scores, and starts.
        self._words = np.empty((2, _RING), np.int64)  # The start and end of the best path's last word, by frame.
        self._progress = np.empty(_END + 1, np.int64)
        self.reset()

    def reset(self, clock: int = 0) -> None:
        self._tokens[:], self._words[:], self._progress[:] = WORST, 0, 0
        self._progress[[_CLOCK, _SPOTTED, _DUE]] = clock, clock, clock + self._wait

    @property
    def clock(self) -> int:
        return self._progress.item(_CLOCK)

    @property
    def patience(self) -> int:
        """How many more frames it should take, at the least, to spot anything."""
        return self._progress.item(_DUE) - self.clock

    @property
    def spotted_a_word(self) -> bool:
        """Whether the last thing spotted ended with a word, and was not only a burst."""
        return self._progress.item(_END) == self._progress.item(_SPOTTED)

    def advance(self, scores: Scores, loudness: Loudness) -> tuple[int, int] | None:
        """Take scores (T, S) and loudness (T,) until something is spotted; return its start and end frames, or None.

        `clock` tells how many frames were taken.
        """
        found = _advance(scores, loudness, *self._graph, self._tokens, self._words, self._progress, self._wait)
        return (self._progress.item(_START), self._progress.item(_END)) if found else None


@compiled
def _advance(
    scores: Scores,
    loudness: Loudness,
    node_states: np.ndarray,
    chain_ends: np.ndarray,
    tokens: np.ndarray,
    words: np.ndarray,
    progress: np.ndarray,
    wait: int,
) -> bool:
    for t in range(len(scores)):
        row, now = scores[t], progress[_CLOCK] + 1
        progress[_CLOCK], progress[_DUE] = now, now + wait
        progress[_PEAK] = max(progress[_PEAK] - 1, loudness[t])
        below = min(max(progress[_PEAK] - loudness[t], _LOUD), _FAINT)
        filler = _FILLER + (_FAINT_FILLER - _FILLER) * (below - _LOUD) // (_FAINT - _LOUD)
        idle = max(row[QUIET] - min(filler, 0), row[LOOP] - filler)
        start = _step(row, idle, now - 1, node_states, chain_ends, tokens)
        words[0, now % _RING] = start if start >= 0 else words[0, (now - 1) % _RING]
        words[1, now % _RING] = now if start >= 0 else words[1, (now - 1) % _RING]
        _follow_burst(row[LOOP] - row[QUIET], loudness[t], progress, wait)
        if _word_is_due(words, progress, wait) or _burst_is_due(progress, wait):
            return True
    return False


@compiled
def _step(row: Scores, idle: int, now: int, node_states: np.ndarray, chain_ends: np.ndarray, tokens: np.ndarray) -> int:
    """Move every token on by a frame. If a word then beats the idle path, it joins that path: give its start."""
    totals, starts = tokens[0], tokens[1]
    first, finish, start = 0, 0, -1
    for end in chain_ends:
        behind, behind_start, further, further_start = -_ENTRY, now, WORST, now
        for node in range(first, end):
            here, here_start = totals[node], starts[node]
            best, best_start = (here, here_start) if here >= behind else (behind, behind_start)
            best, best_start = (best, best_start) if best >= further else (further, further_start)
            gain = min(max(row[np.uint32(node_states[node])] - idle, -MAX_GAIN), MAX_GAIN)
            totals[node], starts[node] = min(max(best + gain, WORST), -WORST), best_start
            further, further_start, behind, behind_start = behind - _SKIP, behind_start, here, here_start
        if totals[end - 1] > finish:
            finish, start = totals[end - 1], starts[end - 1]
        first = end
    if finish:
        for node in range(len(totals)):
            totals[node] -= finish
    return start


@compiled
def _word_is_due(words: np.ndarray, progress: np.ndarray, wait: int) -> bool:
    now = progress[_CLOCK]
    start, end = words[0, now % _RING], words[1, now % _RING]
    while end > max(now - wait, progress[_SPOTTED]):
        progress[_DUE] = min(progress[_DUE], end + wait)
        if start <= now - _RING:
            return False
        start, end = words[0, start % _RING], words[1, start % _RING]
    if end <= progress[_SPOTTED]:
        return False
    progress[_START], progress[_END], progress[_SPOTTED] = start, end, end
    return True


@compiled
def _follow_burst(speechiness: int, loudness: int, progress: np.ndarray, wait: int) -> None:
    now = progress[_CLOCK]
    if loudness > progress[_BURST_PEAK] + _BURST or not progress[_BURST_PEAK]:
        progress[_BURST_START], progress[_BURST_SPEECH] = now - 1, 0
    progress[_BURST_PEAK] = max(progress[_BURST_PEAK], loudness)
    if loudness > progress[_BURST_PEAK] - _BURST:
        progress[_BURST_END] = now
        progress[_BURST_SPEECH] += speechiness > _SPEECHLIKE
    if progress[_BURST_SPEECH] >= _LEAST_SPEECH:
        progress[_DUE] = min(progress[_DUE], max(progress[_BURST_END] + 2 * wait, now + 1))


@compiled
def _burst_is_due(progress: np.ndarray, wait: int) -> bool:
    """Whether a burst of speech is ready to report. It waits longer than a word, whose faint end comes later."""
    if progress[_CLOCK] < progress[_BURST_END] + 2 * wait:
        return False
    found = progress[_BURST_SPEECH] >= _LEAST_SPEECH
    progress[_START], progress[_END] = progress[_BURST_START], progress[_BURST_END]
    progress[_BURST_PEAK] = progress[_BURST_SPEECH] = 0
    return found
