"""What every recipe starts from: the takes, and the base model moved into this user's own space."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from device.audio.format import RATE
from device.features.frontend import frame_samples
from trainer.adaptation.alignment import Aligned, align
from trainer.adaptation.takes import Take
from trainer.adaptation.whole_word import node_means, segment
from trainer.base_model import BaseModel
from trainer.export.quantise import any_of
from trainer.hmm.clusters import cluster
from trainer.hmm.mixtures import Mixtures, Reals
from trainer.hmm.projection import Projection

_OWN_QUIET_CENTRES = 16
_COVARIANCE_PRIOR_FRAMES = 150
_MOST_OWN_COVARIANCE = 0.7


@dataclass(frozen=True, eq=False)
class Lesson:
    """One command."""

    priors: tuple[Mixtures, ...]  # the base model's chains, the best fit first; none if it has no pronunciation
    takes: Sequence[Take]
    segments: Aligned | None  # the takes on a whole-word chain, if there are any
    trust: float  # from 0 to 1: how much the takes sound like the spelling


@dataclass(frozen=True, eq=False)
class Enrolment:
    projection: Projection
    quiet: Reals
    loop: Reals
    lessons: dict[str, Lesson]

    @classmethod
    def of(cls, base: BaseModel, texts: Mapping[str, str], takes: Mapping[str, Sequence[Take]]) -> Self:
        """`texts` has every command's words, and `takes` the takes of some."""
        lessons = {key: _lesson(base, text, takes.get(key, ())) for key, text in texts.items()}
        segments = [lesson.segments for lesson in lessons.values() if lesson.segments]
        if not segments:
            return cls(base.projection, base.quiet, base.loop, lessons)
        outside = np.concatenate([aligned.outside for aligned in segments])
        own_quiet = cluster(base.projection(outside[:: 1 + len(outside) // 5000]), _OWN_QUIET_CENTRES)
        matrix = _whitening(segments, base.projection)
        for key, lesson in lessons.items():
            priors = tuple(replace(prior, means=prior.means @ matrix) for prior in lesson.priors)
            lessons[key] = replace(lesson, priors=priors)
        return cls(
            base.projection.then(matrix), np.vstack((base.quiet, own_quiet)) @ matrix, base.loop @ matrix, lessons
        )


def _lesson(base: BaseModel, text: str, takes: Sequence[Take]) -> Lesson:
    priors = [base.mixtures[states] for states in base.chains(text)]
    if not takes:
        return Lesson(tuple(priors), takes, None, 1.0)
    words = [base.projection(take.frames[take.span]) for take in takes]
    fits = [sum(align(prior, word)[0] for word in words) for prior in priors]
    points = np.concatenate(words)
    gain = (max(fits, default=-np.inf) - any_of(base.loop).scores(points).sum()) / len(points)
    return Lesson(
        tuple(priors[index] for index in np.argsort(fits)[::-1]),
        takes,
        segment(takes, base.projection, frame_samples(base.front_end.kind) / RATE),
        float(np.clip((gain + 4) / 6, 0, 1)),
    )


def _whitening(segments: list[Aligned], projection: Projection) -> Reals:
    """Shrinks the directions in which this user's repeats of one sound differ, and keeps the overall spread."""
    size = len(projection.offset)
    scatter, spread, weight = np.zeros((size, size)), np.zeros((size, size)), 0.0
    for aligned in segments:
        points = projection(aligned.frames)
        means = node_means(points, aligned.nodes, aligned.nodes.max() + 1)
        gaps = points - means[aligned.nodes]
        scatter += gaps.T @ gaps
        spread += means.T @ means
        weight += aligned.shares.sum()
    share = _MOST_OWN_COVARIANCE * weight / (weight + _COVARIANCE_PRIOR_FRAMES)
    values, directions = np.linalg.eigh(
        share * scatter * size / (np.trace(scatter) + 1e-9) + (1 - share) * np.eye(size)
    )
    matrix = (directions / np.sqrt(values)) @ directions.T
    return matrix * np.sqrt(np.trace(spread) / np.trace(matrix @ spread @ matrix))
