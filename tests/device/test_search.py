import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from device.features.frontend import FRAME_LIMIT
from device.model import tables as limits
from device.model.file import Search
from device.model.tables import CARRIER, SCORE_PER_NAT, WHOLE, Tables
from device.search import forced_alignment
from device.search.scoring import score
from device.search.viterbi import WORST, Viterbi
from tests.support import WORDS, bare, blocks, heard, said, track

SEARCH = Search(skip=1, pause_entry=2, digit_entry=1, filler=3)


def graph_of(lengths, commands, roles):
    nodes = sum(lengths)
    blank = np.zeros((1, 1))
    parts = (2 + np.arange(nodes), np.ones(nodes), np.cumsum(lengths), np.array(commands), np.array(roles))
    return Tables(*[blank] * 8, *parts)


def brute_force(scores, states):
    """The best of all paths: idle, then the nodes with skips and pauses, then idle."""
    idle = np.maximum(scores[:, 0], scores[:, 1] - 3 * SCORE_PER_NAT)

    def rest(t, node, paused):
        total = scores[t, 0 if paused else states[node]] - idle[t]
        options = [0] if node == len(states) - 1 and not paused else []
        if t + 1 < len(scores):
            moves = [(node, False, 0), (node + 1, False, 0), (node, True, 0 if paused else 2)]
            moves += [] if paused else [(node + 2, False, 1)]
            options += [rest(t + 1, n, p) - cost * SCORE_PER_NAT for n, p, cost in moves if n < len(states)]
        return total + max(options, default=-np.inf)

    return max(rest(t, 0, False) for t in range(len(scores)))


@given(arrays(np.int32, st.tuples(st.integers(3, 6), st.just(9)), elements=st.integers(-400, 0), fill=st.nothing()))
def test_both_passes_find_the_best_path(scores):
    viterbi = Viterbi(graph_of([3, 4], [0, 1], [WHOLE, WHOLE]), 2, SEARCH)
    viterbi.advance(scores)
    assert list(viterbi.finished) == [brute_force(scores, [2, 3, 4]), brute_force(scores, [5, 6, 7, 8])]

    states = np.arange(5, 9, dtype=np.int32)
    path = forced_alignment.align(scores, states, SCORE_PER_NAT, 2 * SCORE_PER_NAT, 3 * SCORE_PER_NAT)
    inside = np.flatnonzero(path >= 0)
    span = np.arange(inside[0], inside[-1] + 1)
    gains = scores[span, np.where(path[span] < 0, 0, states[path[span]])]
    gains = gains - np.maximum(scores[span, 0], scores[span, 1] - 3 * SCORE_PER_NAT)
    costs = np.count_nonzero(np.diff(path[inside]) == 2) + 2 * np.count_nonzero(np.diff(inside) > 1)
    assert gains.sum() - costs * SCORE_PER_NAT == viterbi.finished[1]


def digits_heard(scores, penalty, *, carrier):
    roles = [CARRIER] * carrier + [0, 1, 2]
    tables = graph_of([2] * len(roles), [0] * len(roles), roles)
    viterbi = Viterbi(tables, 1, replace(SEARCH, digit_entry=penalty, filler=100))
    viterbi.advance(scores)
    return [roles[chain] for chain in viterbi.chains(0)]


@pytest.mark.parametrize("carrier", [False, True])
def test_digits_come_out_in_order(carrier):
    chains = [0] * carrier + [digit + carrier for digit in (2, 0, 0, 1)]
    states = [state for chain in chains for state in (2 + 2 * chain, 3 + 2 * chain, 0)]
    scores = np.where(np.arange(10) == np.array(states)[:, None], 0, -900).astype(np.int32)
    assert digits_heard(scores, 1, carrier=carrier) == [CARRIER] * carrier + [2, 0, 0, 1]


@given(st.integers(0, 10_000))
def test_a_stronger_insertion_penalty_never_adds_words(seed):
    scores = np.random.default_rng(seed).integers(-300, 0, (16, 8), np.int32)
    scores[:, 0] -= 200
    counts = [len(digits_heard(scores, penalty, carrier=False)) for penalty in (0, 2, 5, 10, 40)]
    assert all(more >= fewer for more, fewer in itertools.pairwise(counts))


def test_scores_at_the_limits_do_not_overflow():
    size = limits.MAX_SIZE
    arrays = {
        "projection": np.full((size, size), limits.MAX_WEIGHT),
        "offsets": np.full(size, limits.MAX_OFFSET),
        "shift": [0],
        "means": np.full((1, size), -128),
        "precisions": np.full((1, size), 255),
        "peaks": [-limits.MAX_PEAK],
        "state_ends": [1],
    }
    result = score(replace(graph_of([1], [0], [WHOLE]), **arrays), np.full((1, size), FRAME_LIMIT, np.int16))
    assert result[0, 0] == -limits.MAX_PEAK - (size * 255**3 >> limits.DISTANCE_SHIFT)


def test_tokens_survive_a_very_long_mismatch():
    viterbi = Viterbi(graph_of([3], [0], [WHOLE]), 1, SEARCH)
    viterbi.advance(np.tile(np.array([0, 0, -(2**24), -(2**24), -(2**24)], np.int32), (100_000, 1)))
    assert WORST <= viterbi.finished[0] < 0


def test_a_stream_gives_each_command_once_and_in_time(recogniser):
    spoken = [bare(word, 7) for word in WORDS]
    audio = track(1, *(part for word in spoken for part in (word, 2)))
    ends = np.cumsum([len(word) / 16000 + 2 for word in spoken]) - 1
    events = [(decision, recogniser.seconds) for decision in recogniser.listen(blocks(audio))]
    assert [(decision.command, decision.accepted) for decision, _ in events] == [(word, True) for word in WORDS]
    for (decision, decided), word, end in zip(events, spoken, ends, strict=True):
        assert decision.start == pytest.approx(end - len(word) / 16000, abs=0.15)
        assert decision.end == pytest.approx(end, abs=0.15)
        assert decided - end < 0.6


def test_a_command_at_the_very_end_of_the_audio_counts(recogniser):
    assert heard(recogniser, track(0.5, bare("left", 8))) == ["left"]


def test_other_words_are_rejected(recogniser):
    decision = recogniser.classify(said("umbrella"))
    assert decision.command in WORDS
    assert not decision.accepted
