"""How commands with no takes gain from those that have some."""

from dataclasses import replace

import numpy as np

from trainer.adaptation.fit.candidate import Candidate, Fit
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.unadapted import UNADAPTED
from trainer.adaptation.methods.vfs import VFS
from trainer.hmm.alignment import align

_ALLOWED_SHARE, _MOST_ALLOWANCE = 0.42, 11.0
_LEAST_TRUST = 0.1  # Words filed under other names have a mean of 0, and slurred English about 0.2 or more.
_MOST_VARIED = 50  # Commands with no takes. A second set of chains doubles their size and the cost of scoring them.


def with_unrecorded(recorded: Candidate, enrolment: Enrolment) -> Candidate:
    """Return a candidate that fits commands with takes by `recorded`, and the rest by the base model's states.

    Those also get chains moved to the user's voice, if they are few and the takes sound somewhat like their spelling.
    The base model's chains always stay, since anyone may have to say `stop`.
    """
    trusts = [entry.trust for entry in (*enrolment.vocabulary.values(), *enrolment.others) if entry.takes]
    are_few = sum(not entry.takes for entry in enrolment.vocabulary.values()) <= _MOST_VARIED
    methods = (VFS, UNADAPTED) if are_few and np.mean(trusts or [0]) > _LEAST_TRUST else (UNADAPTED,)

    def both(enrolment: Enrolment) -> Fit:
        own, allowances = _fitted(recorded, enrolment)
        fits = [method.fit(enrolment) for method in methods]
        lent = {key: tuple(chain for fit in fits for chain in fit.chains[key]) for key in allowances}
        return Fit(own.chains | lent, allowances=allowances)

    return Candidate(f"{recorded}, and commands with no takes by {methods[0]}", "", both)


def with_allowance(candidate: Candidate) -> Candidate:
    """Return the candidate with a ranking allowance added for each command that has no takes."""

    def allowed(enrolment: Enrolment) -> Fit:
        own, allowances = _fitted(candidate, enrolment)
        return replace(own, allowances=allowances)

    return candidate if candidate is UNADAPTED else replace(candidate, fit=allowed)


def _fitted(candidate: Candidate, enrolment: Enrolment) -> tuple[Fit, dict[str, float]]:
    """Fit the candidate; return the fit and an allowance, in nats a frame, for each command with no takes.

    The allowance is a share of what a take gains from its own chain. Part of that gain is only the voice and the
    microphone, and would draw other words to the recorded ones.
    """
    own, gains = candidate.fit(enrolment), []
    projection = enrolment.projection.then(*own.transform) if own.transform else enrolment.projection
    for key, entry in enrolment.vocabulary.items():
        if entry.takes and entry.priors:
            points = projection(entry.takes[0].frames[entry.takes[0].span])
            gains.append((align(own.chains[key][0], points)[0] - align(entry.priors[0], points)[0]) / len(points))
    allowance = float(np.clip(_ALLOWED_SHARE * np.median(gains or [0]), 0, _MOST_ALLOWANCE))
    return own, {key: allowance for key, entry in enrolment.vocabulary.items() if not entry.takes}
