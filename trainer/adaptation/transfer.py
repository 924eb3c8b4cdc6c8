"""Chooses how commands with no takes gain from those that have some, by leaving recorded words out in turn."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trainer.adaptation.alignment import align
from trainer.adaptation.enrolment import Enrolment
from trainer.adaptation.method import Candidate, Fit
from trainer.adaptation.methods.unadapted import UNADAPTED
from trainer.adaptation.validation import Judge, fit

_ALLOWED_SHARE, _MOST_ALLOWANCE = 0.42, 11.0
_FOLDS = 3
_TESTED_COPIES = 4
_MOST_TESTS = 60
_SURE = 4.0  # A lead of so many nats a frame is about as good as any larger one.


def combined(recorded: Candidate, unrecorded: Candidate) -> Candidate:
    def both(enrolment: Enrolment) -> Fit:
        (own, allowances), lent = _fitted(recorded, enrolment), unrecorded.fit(enrolment).chains
        chains = own.chains | {key: lent[key] for key in allowances}
        return Fit(chains, allowances={} if unrecorded is UNADAPTED else allowances)

    return Candidate(f"{recorded}, and commands with no takes by {unrecorded}", "", both)


def with_allowance(candidate: Candidate) -> Candidate:
    def allowed(enrolment: Enrolment) -> Fit:
        own, allowances = _fitted(candidate, enrolment)
        return replace(own, allowances=allowances)

    return candidate if candidate is UNADAPTED else replace(candidate, fit=allowed)


@functools.lru_cache(maxsize=1)
def _fitted(candidate: Candidate, enrolment: Enrolment) -> tuple[Fit, dict[str, float]]:
    """Also an allowance for each command with no takes: a share of what a take gains from its own chain.

    Part of that gain is only the voice and the microphone, and would draw other words to the recorded ones.
    """
    own, gains = candidate.fit(enrolment), []
    projection = enrolment.projection.then(*own.transform) if own.transform else enrolment.projection
    for key, lesson in enrolment.lessons.items():
        if lesson.takes and lesson.priors:
            points = projection(lesson.takes[0].frames[lesson.takes[0].span])
            gains.append((align(own.chains[key][0], points)[0] - align(lesson.priors[0], points)[0]) / len(points))
    allowance = float(np.clip(_ALLOWED_SHARE * np.median(gains or [0]), 0, _MOST_ALLOWANCE))
    return own, {key: allowance for key, lesson in enrolment.lessons.items() if not lesson.takes}


def choose_transfer(enrolment: Enrolment, recorded: Candidate, candidates: Sequence[Candidate]) -> Candidate:
    """The first stands unless another gives left-out words a clearly better lead over their rivals."""
    words = [lesson for lesson in (*enrolment.lessons.values(), *enrolment.others) if lesson.takes and lesson.ways]
    if len(words) < 2:
        return candidates[0]
    leads: list[list[float]] = [[] for _ in candidates]
    for fold in range(min(_FOLDS, len(words))):
        held = {f"/held{n}": lesson for n, lesson in enumerate(words[fold::_FOLDS])}
        without = enrolment.without(held)
        takes = [(key, take) for key, lesson in held.items() for take in lesson.takes]
        takes = takes[:: 1 + len(takes) * _FOLDS // _MOST_TESTS]
        for candidate, own in zip(candidates, leads, strict=True):
            judge = Judge(fit(without, combined(recorded, candidate)))
            for key, take in takes:
                clips = (take, *take.copies[:_TESTED_COPIES])
                own.append(float(np.mean([np.tanh(judge.lead(each, key) / _SURE) for each in clips])))
    gains = np.array(leads) - leads[0]
    surplus = gains.mean(axis=1) - gains.std(axis=1) / np.sqrt(gains.shape[1])
    return candidates[int(surplus.argmax())]
