"""Aligns a stretch of speech with one command, frame by frame."""

import numpy as np

from device.jit import compiled
from device.model.file import Search
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT, Tables
from device.search.scoring import Scores

OUTSIDE = -1


def path_through(scores: Scores, tables: Tables, search: Search, chains: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Align scores (T, S) with `chains`; return their nodes (N,) and each frame's index into those (T,), or -1."""
    nodes = np.concatenate([np.arange(span.start, span.stop) for span in map(tables.nodes, chains)])
    skip, pause, filler = (round(cost * SCORE_PER_NAT) for cost in (search.skip, search.pause_entry, search.filler))
    return nodes, align(scores, tables.node_states[nodes], skip, pause, filler)


@compiled
def align(scores: Scores, states: np.ndarray, skip: int, pause: int, filler: int) -> np.ndarray:
    """The node of each frame on the best path, by the rules of `Viterbi`. Even slots speak, odd ones pause."""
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
    return _traced_back(moves, last)


@compiled
def _traced_back(moves: np.ndarray, last: int) -> np.ndarray:
    """Follow `moves` (T, slots) back from the last node, at the frame `last`."""
    path = np.full(len(moves), OUTSIDE, np.int64)
    slot = moves.shape[1] - 2
    while slot >= 0 and last >= 0:
        if slot % 2 == 0:
            path[last] = slot // 2
        slot -= moves[last, slot]
        last -= 1
    return path
