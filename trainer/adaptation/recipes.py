"""The ways to turn an enrolment into chains of states. `tau` is the prior's weight, in frames."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from trainer.adaptation.alignment import align, align_takes
from trainer.adaptation.background import interpolate, speaker_background
from trainer.adaptation.enrolment import Enrolment, Lesson
from trainer.adaptation.map import map_update
from trainer.adaptation.mllr import mllr_update, regression_tree
from trainer.adaptation.whole_word import node_means
from trainer.hmm.mixtures import Mixtures, Statistics
from trainer.hmm.projection import Projection

Chains = dict[str, tuple[Mixtures, ...]]

_MAP_PASSES = 3
_VARIANCE_TAU = 200.0  # A few takes say almost nothing about a state's own variance.
_SHARPENING = 0.15
_TREE_LEAVES = 8
_MLLR_MIN_FRAMES = 100.0
_MLLR_STIFFNESS = 100.0


@dataclass(frozen=True)
class Candidate:
    method: str
    setting: str
    fit: Callable[[Enrolment], Chains]

    def __str__(self) -> str:
        return f"{self.method} ({self.setting})" if self.setting else self.method


def _word_map(enrolment: Enrolment, *, tau: float) -> Chains:
    """Whole-word models, each drawn towards the base model as far as its takes resemble its spelling."""
    return {
        key: (_whole_word(lesson, enrolment.projection, tau * lesson.trust),) if lesson.takes else lesson.priors
        for key, lesson in enrolment.lessons.items()
    }


def _whole_word(lesson: Lesson, projection: Projection, tau: float) -> Mixtures:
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


def _map(enrolment: Enrolment, *, tau: float, priors: Chains | None = None) -> Chains:
    chains = dict(priors or _base(enrolment))
    for key, lesson in _pronounced(enrolment).items():
        prior = adapted = chains[key][0]
        for _ in range(_MAP_PASSES):
            stats = align_takes(adapted, lesson.takes, enrolment.projection).statistics(adapted, enrolment.projection)
            adapted = map_update(prior, stats, tau=tau)
        chains[key] = (adapted,)
    return chains


def _mllr(enrolment: Enrolment, *, leaves: int) -> Chains:
    """Transforms are shared, so they move commands that have no takes as well."""
    chains, lessons = _base(enrolment), _pronounced(enrolment)
    if not lessons:
        return chains
    places = [(key, n) for key, lesson in enrolment.lessons.items() for n in range(len(lesson.priors))]
    model = Mixtures.stack([chains[key][n] for key, n in places])
    ends = np.cumsum([len(chains[key][n]) for key, n in places])
    rows = dict(zip(places, np.split(np.arange(len(model)), ends[:-1]), strict=True))
    aligned = {key: align_takes(chains[key][0], lesson.takes, enrolment.projection) for key, lesson in lessons.items()}
    stats = Statistics.collect(
        model,
        enrolment.projection(np.concatenate([part.frames for part in aligned.values()])),
        np.concatenate([rows[key, 0][part.nodes] for key, part in aligned.items()]),
        np.concatenate([part.shares for part in aligned.values()]),
    )
    tree = regression_tree(model, leaves=leaves)
    least = min(_MLLR_MIN_FRAMES, 0.99 * stats.counts.sum())  # The root always gets a transform.
    model = mllr_update(model, stats, tree, min_count=least, stiffness=_MLLR_STIFFNESS)
    for key, lesson in enrolment.lessons.items():
        chains[key] = tuple(model[rows[key, n]] for n in range(len(lesson.priors))) or chains[key]
    return chains


def _mllr_map(enrolment: Enrolment, *, tau: float) -> Chains:
    return _map(enrolment, tau=tau, priors=_mllr(enrolment, leaves=1))


def _bi_map(enrolment: Enrolment, *, tau: float, delta: float) -> Chains:
    priors, lessons = _base(enrolment), _pronounced(enrolment)
    if lessons:
        speech = [take.frames[take.span] for lesson in enrolment.lessons.values() for take in lesson.takes]
        components = next(iter(lessons.values())).priors[0].weights.shape[1]
        voice = speaker_background(enrolment.projection(np.concatenate(speech)), components=components)
        priors |= {key: (interpolate(priors[key][0], voice, delta=delta),) for key in lessons}
    return _map(enrolment, tau=tau, priors=priors)


def _base(enrolment: Enrolment) -> Chains:
    """The base model's chains. A name with no pronunciation has none, so it gets a whole-word model."""
    return {
        key: lesson.priors or ((_whole_word(lesson, enrolment.projection, 0),) if lesson.takes else ())
        for key, lesson in enrolment.lessons.items()
    }


def _pronounced(enrolment: Enrolment) -> dict[str, Lesson]:
    return {key: lesson for key, lesson in enrolment.lessons.items() if lesson.takes and lesson.priors}


UNADAPTED = Candidate("none", "", _base)
# The first is used unless held-out takes show another to be clearly better.
CANDIDATES = (
    *(Candidate("word-map", f"prior weight {tau:g}", partial(_word_map, tau=tau)) for tau in (1.5, 6)),
    Candidate("whole-word", "", partial(_word_map, tau=0)),
    *(Candidate("map", f"prior weight {tau:g}", partial(_map, tau=tau)) for tau in (2, 8)),
    Candidate("mllr", "", partial(_mllr, leaves=1)),
    Candidate("mllr-tree", "", partial(_mllr, leaves=_TREE_LEAVES)),
    Candidate("mllr-map", "prior weight 4", partial(_mllr_map, tau=4)),
    *(Candidate("bi-map", f"prior weight 4, base share {d:g}", partial(_bi_map, tau=4, delta=d)) for d in (0.7, 0.3)),
)
METHODS = tuple(dict.fromkeys(candidate.method for candidate in CANDIDATES))
