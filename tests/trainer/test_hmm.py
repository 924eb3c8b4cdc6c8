import itertools

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.stats import norm
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.mixture import GaussianMixture

from trainer.hmm import tying
from trainer.hmm.lda import Scatter, lda
from trainer.hmm.mixtures import Mixtures, Statistics
from trainer.hmm.trellis import Graph, forward_backward, viterbi
from trainer.hmm.updates import fit_mixture, reestimate, split
from trainer.hmm.vector_field import smoothed_update
from trainer.lexicon.phones import PHONES
from trainer.training.monitor import ConvergenceMonitor


@given(st.integers(0, 10_000))
def test_forward_and_viterbi_agree_with_hmmlearn(seed):
    rng = np.random.default_rng(seed)
    reference = GaussianHMM(4, "diag")
    reference.startprob_, reference.transmat_ = rng.dirichlet(np.ones(4)), rng.dirichlet(np.ones(4), 4)
    reference.means_, reference.covars_ = rng.normal(size=(4, 3)), (variances := rng.uniform(0.3, 2, (4, 3)))
    frames = rng.normal(size=(25, 3))
    sources, targets = np.indices((4, 4)).reshape(2, -1)
    graph = Graph(
        np.arange(4), sources, targets, np.log(reference.transmat_).ravel(), np.log(reference.startprob_), np.zeros(4)
    )
    scores = Mixtures.single(reference.means_, variances).scores(frames)

    total, posteriors = forward_backward(graph, scores)
    assert total == pytest.approx(reference.score(frames))
    np.testing.assert_allclose(posteriors, reference.predict_proba(frames), atol=1e-9)
    best, path = viterbi(graph, scores)
    assert best == pytest.approx(reference.decode(frames)[0])
    assert path.tolist() == reference.decode(frames)[1].tolist()


@given(st.integers(0, 10_000))
def test_a_chain_with_optional_pauses_agrees_with_brute_force(seed):
    optional = np.array([True, False, True, False, True])
    scores = np.random.default_rng(seed).normal(size=(5, 5))
    totals = [
        scores[np.arange(5), path].sum()
        for path in itertools.combinations_with_replacement(range(5), 5)
        if {1, 3} <= set(path)
    ]
    graph = Graph.chain(np.arange(5), optional)
    assert viterbi(graph, scores)[0] == pytest.approx(max(totals))
    assert forward_backward(graph, scores)[0] == pytest.approx(special.logsumexp(totals))


def test_too_few_frames_fit_no_path():
    assert viterbi(Graph.chain(np.arange(4), np.zeros(4, bool)), np.zeros((3, 4)))[0] == -np.inf


def two_clusters():
    rng = np.random.default_rng(0)
    return np.vstack((rng.normal(-2, 1, (600, 1)), rng.normal(3, 0.5, (300, 1)))).astype(np.float32)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_one_reestimation_is_one_step_of_em():
    frames = two_clusters()
    model = split(Mixtures.single(frames.mean(axis=0)[None].astype(float), frames.var(axis=0)))
    collected = Statistics.collect(model, frames, np.zeros(len(frames), int))
    ours = reestimate(model, collected, variance_floor=0)
    start = {"weights_init": model.weights[0], "means_init": model.means[0], "precisions_init": 1 / model.variances[0]}
    reference = GaussianMixture(2, covariance_type="diag", max_iter=1, reg_covar=0, **start).fit(frames.astype(float))
    np.testing.assert_allclose(ours.means[0], reference.means_, rtol=1e-4)
    np.testing.assert_allclose(ours.variances[0], reference.covariances_, rtol=1e-4)
    np.testing.assert_allclose(ours.weights[0], reference.weights_, rtol=1e-4)
    densities = stats.norm.pdf(frames, model.means[0].T, np.sqrt(model.variances[0].T)) @ model.weights[0]
    assert collected.log_likelihood == pytest.approx(np.log(densities).sum())


def test_splitting_finds_the_clusters():
    assert sorted(fit_mixture(two_clusters(), components=2, passes=60).means.ravel()) == pytest.approx(
        [-2, 3], abs=0.15
    )


def test_lda_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=2000)
    frames = (rng.normal(size=(4, 6))[labels] + rng.normal(size=(2000, 6))) @ rng.normal(size=(6, 6))
    scatter = Scatter.collect(frames[:700], labels[:700], 4) + Scatter.collect(frames[700:], labels[700:], 4)
    expected = LinearDiscriminantAnalysis(solver="eigen").fit(frames, labels).scalings_[:, :3]
    np.testing.assert_allclose(np.abs(lda(scatter, 3, ridge=0)), np.abs(expected), rtol=1e-5)


def test_a_smoothed_field_agrees_with_scikit_learn_s_gaussian_process():
    rng = np.random.default_rng(0)
    means, shifts, counts = rng.normal(size=(12, 3)), rng.normal(size=(5, 3)), np.arange(1, 6)
    model, states = Mixtures.single(means, np.ones((12, 3))), np.repeat(np.arange(5), counts)
    heard = Statistics.collect(model, (means[:5] + shifts)[states], states)
    kernel = RBF(np.sqrt(means.var(axis=0).sum())) + ConstantKernel(0.1)
    reference = GaussianProcessRegressor(kernel, alpha=3 / counts, optimizer=None).fit(means[:5], shifts)
    moved = smoothed_update(model, heard, np.zeros(12, int)).means[:, 0]
    np.testing.assert_allclose(moved, means + reference.predict(means), atol=1e-4)


def test_a_field_with_nothing_heard_moves_nothing():
    model = Mixtures.single(np.eye(3), np.ones((3, 3)))
    nothing = Statistics.collect(model, np.zeros((0, 3)), np.zeros(0, int))
    np.testing.assert_array_equal(smoothed_update(model, nothing, np.arange(3)).means, model.means)


def test_a_tree_splits_on_the_context_that_matters_and_covers_unseen_ones():
    seen = [left for left in PHONES if left != "NG"]
    contexts = np.array([tying.contexts_of((left, "AA", "T"))[3] for left in seen])
    rows = np.repeat(np.arange(len(seen)), 50)
    frames = np.random.default_rng(0).normal(size=(len(rows), 2)) + 5 * np.isin(seen, ["M", "N"])[rows, None]
    collected = Statistics.collect(tying.blank(len(seen), 2), frames, rows)
    table = tying.grow_tying(contexts, collected, states=tying.monophone_tying().max() + 2, min_count=20)
    state = {left: table[tying.contexts_of((left, "AA", "K"))[3]] for left in PHONES}
    assert {left for left in PHONES if state[left] == state["M"]} == {"M", "N", "NG"}
    assert table.min() > tying.SILENCE


def test_the_monitor_shows_each_pass_and_warns_of_a_fall(capsys):
    monitor, frames = ConvergenceMonitor(), np.random.default_rng(0).normal(3, 1, (200, 1))
    for number, (mean, series) in enumerate([(0, 1), (3, 1), (0, 2), (-1, 2)]):
        model = Mixtures.single(np.array([[mean]], float), np.ones(1))
        monitor.report(f"Pass {number}", Statistics.collect(model, frames, np.zeros(200, int)), series)
    lines = capsys.readouterr().err.splitlines()
    assert lines[1].startswith(f"Pass 1: log-likelihood {norm.logpdf(frames, 3).mean():.3f} a frame (+")
    assert [line.startswith("Warning") for line in lines] == [False] * 4 + [True]
