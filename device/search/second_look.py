"""How well an utterance fits the winning command, frame by frame. A good total can hide one wrong syllable."""

from dataclasses import dataclass

import numpy as np

from device.jit import compiled
from device.model.file import Search
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT, Tables
from device.search.scoring import Scores

_OUTSIDE = -1
_STRETCH_SECONDS = 0.1


@dataclass(frozen=True)
class Fit:
    """Gains are in nats a frame, over the free loop and the other commands."""

    first: int  # frame
    end: int
    frames: int  # spent in the command's nodes, not in pauses
    mean: float
    shortfall: float  # the root mean square by which stretches fall below the mean
    weakest: float  # the mean of the poorest word in a string of digits; infinite for one chain


def path_through(scores: Scores, tables: Tables, search: Search, chains: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The chains' nodes, and for each frame its place among them, or -1."""
    nodes = np.concatenate([np.arange(span.start, span.stop) for span in map(tables.nodes, chains)])
    skip, pause, filler = (round(cost * SCORE_PER_NAT) for cost in (search.skip, search.pause_entry, search.filler))
    return nodes, _align(scores, tables.node_states[nodes], skip, pause, filler)


def examine(
    scores: Scores, tables: Tables, search: Search, command: int, chains: list[int], frame_seconds: float
) -> Fit:
    nodes, path = path_through(scores, tables, search, chains)
    states = tables.node_states[nodes]
    inside = np.flatnonzero(path != _OUTSIDE)
    gains, weights = _gains(scores, path, states, tables.node_weights[nodes], tables.state_owners, command)
    mean = float(gains @ weights)
    width = min(round(_STRETCH_SECONDS / frame_seconds), len(gains))
    stretches = np.convolve(gains, np.ones(width) / width, "same")
    shortfall = float(np.sqrt(np.minimum(stretches - mean, 0) ** 2 @ weights))
    weakest = np.inf
    if len(chains) > 1:
        owners = np.repeat(np.arange(len(chains)), np.diff(tables.chain_ends, prepend=0)[chains])[path[inside]]
        weakest = float((np.bincount(owners, gains[inside]) / np.maximum(np.bincount(owners), 1)).min())
    return Fit(int(inside[0]), int(inside[-1]) + 1, len(inside), mean, shortfall, weakest)


@compiled
def _align(scores: Scores, states: np.ndarray, skip: int, pause: int, filler: int) -> np.ndarray:
    """The node of each frame on the best path, by the rules of the first pass. Even slots speak, odd ones pause."""
    slots = 2 * len(states)
    tokens = np.full(slots, -(2**50), np.int64)
    moves = np.zeros((len(scores), slots), np.int8)
    finish, last = -(2**60), 0
    for t in range(len(scores)):
        idle = max(scores[t, QUIET], scores[t, LOOP] - filler)
        for slot in range(slots - 1, -1, -1):
            best, move = tokens[slot], 0
            if slot % 2:
                if tokens[slot - 1] - pause > best:
                    best, move = tokens[slot - 1] - pause, 1
                tokens[slot], moves[t, slot] = best + scores[t, QUIET] - idle, move
                paused = best if move == 0 else -(2**50)
                continue
            if paused > best:
                best, move = paused, -1
            for back, cost in ((1, 0), (2, 0), (4, skip)):
                if slot >= back and tokens[slot - back] - cost > best:
                    best, move = tokens[slot - back] - cost, back
            if slot == 0 and best < 0:
                best, move = 0, 2
            tokens[slot], moves[t, slot] = best + scores[t, states[slot // 2]] - idle, move
        if tokens[slots - 2] > finish:
            finish, last = tokens[slots - 2], t
    path = np.full(len(scores), _OUTSIDE, np.int64)
    slot = slots - 2
    while slot >= 0 and last >= 0:
        if slot % 2 == 0:
            path[last] = slot // 2
        slot -= moves[last, slot]
        last -= 1
    return path


@compiled
def _gains(
    scores: Scores, path: np.ndarray, states: np.ndarray, expected: np.ndarray, owners: np.ndarray, command: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's gain, and its share of the verdict: more where there is speech, or should have been."""
    gains, weights = np.empty(len(path)), np.empty(len(path))
    for t in range(len(path)):
        row = scores[t]
        free = max(row[QUIET], row[LOOP])
        rival = free
        best = row[QUIET]
        for state in range(len(row)):
            rival = max(rival, row[state] if (owners[state] != command) & (owners[state] >= 0) else free)
            best = max(best, row[state])
        own = row[QUIET] if path[t] == _OUTSIDE else row[states[path[t]]]
        gains[t] = (own - (free + rival) / 2) / SCORE_PER_NAT
        weights[t] = best - row[QUIET] + (0 if path[t] == _OUTSIDE else expected[path[t]])
    return gains, weights / weights.sum()
