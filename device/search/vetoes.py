"""Checks on a match that hold whatever its scorer says. Each gives a cap on its confidence, below 0 to reject it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from device.features.cues import PER_DB
from device.jit import compiled
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT, Tables
from device.search.decision import Reason
from device.search.matching import Match
from device.search.measure_names import OVER_BEFORE, OVER_FLOOR, SHORTFALL, TALK_BEFORE, WORST_NODE_PAIR
from device.search.scoring import Scores

_ALIKE, _CLEAR = 3 * SCORE_PER_NAT, 5 * SCORE_PER_NAT
_FLOOR = -40 * SCORE_PER_NAT
_OVER_WEAKEST_DIGIT = 3.0
_MOST_SHORTFALL, _LEAST_NODE_PAIR = 10.5, -55
_QUIET_ROOM, _APART, _MOST_TALK = 38 * PER_DB, 10 * PER_DB, 120


@dataclass(frozen=True)
class Veto:
    cap: Callable[[Match, Tables], float]
    reason: Reason
    beside_verifier: bool = False  # It mends a blind spot of the verifier's, and spares what answers to any voice.


def differing_part(match: Match, tables: Tables) -> float:
    """Where the nearest command shares a part, as "light off" does with "light on", the rest must fit by itself."""
    if match.nearest is None:
        return math.inf
    return differing_gain(*match.spoken(), match.states, np.flatnonzero(tables.state_owners == match.nearest))


def weakest_digit(match: Match, tables: Tables) -> float:
    """A string of digits is no surer than its poorest word allows."""
    if len(match.chains) == 1:
        return math.inf
    (scores, nodes), sizes = match.spoken(), np.diff(tables.chain_ends, prepend=0)[match.chains]
    gains = scores[np.arange(len(nodes)), match.states[nodes]] - scores[:, : LOOP + 1].max(axis=1)
    words = np.repeat(np.arange(len(sizes)), sizes)[nodes]
    weakest = float((np.bincount(words, gains) / np.maximum(np.bincount(words), 1)).min())
    return weakest / SCORE_PER_NAT + _OVER_WEAKEST_DIGIT


def uneven_fit(match: Match, _: Tables) -> float:
    """A very good match of the rest can hide a wrong stretch from the verifier."""
    return float(4 * (_MOST_SHORTFALL - match.measures[SHORTFALL] / SCORE_PER_NAT))


def missing_sound(match: Match, _: Tables) -> float:
    """Two neighbouring states fall far short of how they scored in the takes."""
    return float(match.measures[WORST_NODE_PAIR] / SCORE_PER_NAT - _LEAST_NODE_PAIR)


def end_of_sentence(match: Match, _: Tables) -> float:
    """The word follows straight on from talk, in a room so quiet that the talk can be no television's."""
    measures = match.measures
    if measures[OVER_FLOOR] < _QUIET_ROOM or measures[OVER_BEFORE] > _APART:
        return math.inf
    return float(_MOST_TALK - measures[TALK_BEFORE]) / 4


VETOES = (
    Veto(differing_part, Reason.INCOMPLETE),
    Veto(weakest_digit, Reason.INCOMPLETE),
    Veto(uneven_fit, Reason.INCOMPLETE, beside_verifier=True),
    Veto(missing_sound, Reason.INCOMPLETE, beside_verifier=True),
    Veto(end_of_sentence, Reason.TALK, beside_verifier=True),
)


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
