"""Where two commands share a part, as "light on" and "light off" do, only the rest tells them apart."""

import numpy as np

from device.jit import compiled
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT
from device.search.scoring import Scores

_ALIKE, _CLEAR = 3 * SCORE_PER_NAT, 5 * SCORE_PER_NAT
_FLOOR = -40 * SCORE_PER_NAT


@compiled
def differing_gain(scores: Scores, nodes: np.ndarray, states: np.ndarray, other_states: np.ndarray) -> float:
    """Return the gain, in nats a frame, of the part of a command that a rival's `other_states` do not share.

    It is infinite unless the rival fits a third or more of the command as well, from one end. `scores` (T, S) are the
    spoken frames', `nodes` (T,) their places in the chain, and `states` (N,) the chain's states.
    """
    count = len(states)
    own, other = np.full(count, _FLOOR, np.int64), np.full(count, _FLOOR, np.int64)
    for t in range(len(nodes)):
        row, best = scores[t], _FLOOR
        free = max(row[QUIET], row[LOOP])
        for state in other_states:
            best = max(best, row[state] - free)
        for node in range(max(nodes[t] - 1, 0), min(nodes[t] + 2, count)):
            own[node], other[node] = max(own[node], row[states[node]] - free), max(other[node], best)
    shared, shared_gain = 0, 0
    for backwards in range(2):
        votes = most = gain = 0
        for size in range(1, count - 1):
            node = count - size if backwards else size - 1
            votes += 1 if own[node] > _CLEAR and other[node] > own[node] - _ALIKE else -1
            gain += own[node]
            if votes > most:
                most = votes
                if size > shared and 3 * votes > size:
                    shared, shared_gain = size, gain
    return (own.sum() - shared_gain) / (count - shared) / SCORE_PER_NAT if 3 * shared >= count else np.inf
