"""Transitions, transforms and boosted MMI, against their definitions."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM
from hypothesis import given
from hypothesis import strategies as st

from device.model.file import Search
from device.model.tables import MAX_COST, WHOLE, Tables
from device.search.viterbi import Viterbi
from trainer.hmm import mmi, transforms
from trainer.hmm.mixtures import Mixtures, Statistics
from trainer.hmm.transitions import count_moves, interpolated, left_to_right, map_transitions

seeds = st.integers(0, 10_000)


@given(seeds, st.floats(0, 0.2), st.floats(0.01, 100))
def test_rows_stay_distributions(seed, epsilon, weight):
    plain = left_to_right(4)
    rows = interpolated(plain, epsilon)
    counts = count_moves(rows, np.random.default_rng(seed).normal(size=(9, 4)))
    counts[2] = 0
    adapted = map_transitions(rows, counts, weight=weight)
    np.testing.assert_allclose([rows.sum(axis=1), adapted.sum(axis=1)], 1)
    np.testing.assert_allclose(adapted[2], rows[2])
    np.testing.assert_array_equal(interpolated(plain, 0), plain)
    np.testing.assert_allclose(map_transitions(rows, counts, weight=1e12), rows, atol=1e-9)


def test_moves_are_counted_along_a_certain_path():
    scores = np.where(np.arange(4) == np.array([0, 0, 1, 0, 2, 3, 3])[:, None], 0, -99.0)
    expected = [[1, 1, 1, 0], [0, 0, 0, 1], [0, 1, 0, 0], [1, 1, 0, 0]]
    np.testing.assert_allclose(count_moves(interpolated(left_to_right(4)), scores), expected, atol=1e-9)


@given(seeds)
def test_the_board_finds_the_best_path_with_moves_and_a_chain_cost(seed):
    rng = np.random.default_rng(seed)
    moves, scores = rng.integers(0, 200, (3, 4)), rng.integers(-300, 0, (5, 5), np.int32)
    moves[rng.integers(3), 3], scores[:, :2] = MAX_COST, -400
    chain = (2 + np.arange(3), np.ones(3), [3], [0], [WHOLE], [17], moves.ravel())
    viterbi = Viterbi(Tables(*[np.zeros((1, 1))] * 8, *chain), 1, replace(Search(), pause_entry=900))
    viterbi.advance(scores)

    def total(start, path):
        steps = [moves[a, b - a] if -1 <= b - a <= 2 else np.inf for a, b in itertools.pairwise(path)]
        return sum(scores[start + t, 2 + node] + 400 for t, node in enumerate(path)) - sum(steps)

    paths = [
        (start, (0, *p, 2))
        for start in range(4)
        for n in range(4 - start)
        for p in itertools.product(range(3), repeat=n)
    ]
    assert viterbi.finished[0] == max(total(*each) for each in paths) - 17


def sampled(seed, count=4000):
    rng = np.random.default_rng(seed)
    model = Mixtures.single(3 * rng.normal(size=(8, 3)), rng.uniform(0.2, 3, (8, 3)))
    states = rng.integers(8, size=count)
    frames = model.means[states, 0] + np.sqrt(model.variances[states, 0]) * rng.normal(size=(count, 3))
    return model, frames, states, np.eye(3) + 0.2 * rng.normal(size=(3, 3))


@pytest.mark.parametrize("seed", range(3))
def test_fmllr_undoes_a_distortion_and_its_prior_pulls_towards_none(seed):
    model, frames, states, distortion = sampled(seed)
    matrix, offset = transforms.solve(transforms.fmllr_statistics(model, frames @ distortion + 2, states), 30)
    np.testing.assert_allclose((frames @ distortion + 2) @ matrix + offset, frames, atol=0.3)
    np.testing.assert_allclose(np.vstack(transforms.solve(transforms.agreeing(model, 50))), np.eye(4, 3), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_semi_tied_covariance_finds_the_axes_that_make_states_diagonal(seed):
    model, frames, states, distortion = sampled(seed, 20_000)
    turned = replace(model, means=model.means @ distortion)
    matrix, offset = transforms.solve(transforms.semi_tied_statistics(turned, frames @ distortion, states), 30)
    np.testing.assert_allclose(np.vstack((distortion @ matrix, offset)), np.eye(4, 3), atol=0.08)


def test_rival_posteriors_agree_with_hmmlearn():
    rng = np.random.default_rng(0)
    other, symbols = CategoricalHMM(3), rng.integers(4, size=12)
    other.startprob_, other.transmat_ = np.ones(3) / 3, rng.dirichlet([2] * 3, 3)
    other.emissionprob_ = rng.dirichlet([2] * 4, 3)
    scores, right = np.log(other.emissionprob_.T[symbols]) / mmi.ACOUSTIC_SCALE, np.zeros(12, int)
    plain = mmi.rival_posteriors(scores, right, other.transmat_, boost=0)
    np.testing.assert_allclose(plain, other.predict_proba(symbols[:, None]), atol=1e-3)
    assert mmi.rival_posteriors(scores, right, other.transmat_)[:, 0].sum() < plain[:, 0].sum()


def test_an_mmi_step_makes_the_right_states_likelier():
    model, frames, states, _ = sampled(0)
    bigram = np.full((8, 8), 1 / 8)

    def objective(each):
        return np.log(mmi.rival_posteriors(each.scores(frames), states, bigram)[np.arange(len(states)), states]).sum()

    right, rivals = Statistics.collect(model, frames, states), mmi.rival_statistics(model, frames, states, bigram)
    assert objective(mmi.mmi_update(model, right, rivals)) > objective(model)
