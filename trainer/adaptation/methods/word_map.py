"""Whole-word models, each drawn by MAP towards the base model as far as its takes resemble its spelling."""

from functools import partial

import numpy as np

from trainer.adaptation.alignment import align
from trainer.adaptation.enrolment import Enrolment, Lesson
from trainer.adaptation.map import map_update
from trainer.adaptation.method import Candidate, Fit
from trainer.adaptation.whole_word import node_means
from trainer.hmm.mixtures import Mixtures, Statistics
from trainer.hmm.projection import Projection

_VARIANCE_TAU = 200.0  # A few takes say almost nothing about a state's own variance.
_SHARPENING = 0.15


def word_map(enrolment: Enrolment, *, tau: float = 1.5) -> Fit:
    """`tau` is the prior's weight, in frames."""
    return Fit(
        {
            key: (whole_word(lesson, enrolment.projection, tau * lesson.trust),) if lesson.takes else lesson.priors
            for key, lesson in enrolment.lessons.items()
        }
    )


def whole_word(lesson: Lesson, projection: Projection, tau: float) -> Mixtures:
    aligned = lesson.segments
    assert aligned is not None
    points = projection(aligned.frames)
    means = node_means(points, aligned.nodes, aligned.nodes.max() + 1, aligned.shares)
    chain = Mixtures.single(means, np.ones(means.shape[1]))
    stats = Statistics.collect(chain, points, aligned.nodes, aligned.shares)
    pooled = stats.scatter(chain.means).sum() / (stats.counts.sum() * means.shape[1]) + 1e-6
    mass = stats.counts[:, :, None] + _VARIANCE_TAU
    variances = (stats.scatter(chain.means) / pooled + _VARIANCE_TAU) / mass
    if tau > 0:
        prior = lesson.priors[0].merged()[align(lesson.priors[0], means)[1]]
        chain = map_update(prior, stats, tau=tau)
    # Copies at other tempos never line up exactly, which smears each state into its neighbours.
    around = np.pad(chain.means, ((1, 1), (0, 0), (0, 0)), "edge")
    sharper = chain.means + _SHARPENING * (2 * chain.means - around[2:] - around[:-2])
    return Mixtures(chain.weights, sharper, variances)


CANDIDATES = (
    *(Candidate("word-map", f"prior weight {tau:g}", partial(word_map, tau=tau), usual=True) for tau in (1.5, 6)),
    Candidate("whole-word", "", partial(word_map, tau=0), usual=True),
)
