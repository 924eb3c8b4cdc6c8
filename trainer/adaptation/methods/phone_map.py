"""Moves every state of a phone as far as the user's takes of that phone lie from the base model, in any word.

Plain MAP reaches only the tied states that were heard, which other words seldom share.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from trainer.adaptation.fit.candidate import Candidate, Fit
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.unadapted import chains_from
from trainer.hmm.mixtures import Mixtures
from trainer.hmm.tying import POSITIONS

_VOICE_TAU = 50.0


def shifted(enrolment: Enrolment, tau: float) -> Mixtures:
    """Return the base model's states with shifted means; `tau` is the prior's weight in frames.

    One shift is for the whole voice, then of what is left one for each phone, then one for each third of a phone.
    """
    stats, model, places = enrolment.statistics, enrolment.states, enrolment.base.places()
    counts, gaps = stats.counts.sum(axis=1), (stats.sums - stats.counts[:, :, None] * model.means).sum(axis=1)
    shifts = np.zeros(gaps.shape)
    for groups, weight in (
        (0 * places, _VOICE_TAU),
        (enrolment.base.phones(), POSITIONS * tau),
        (places, tau),
    ):
        members = groups == np.arange(groups.max() + 1)[:, None]
        shifts += (members @ (gaps - counts[:, None] * shifts) / (members @ counts + weight)[:, None])[groups]
    return replace(model, means=model.means + shifts[:, None])


def _phone_map(enrolment: Enrolment, *, tau: float) -> Fit:
    return Fit(chains_from(enrolment, shifted(enrolment, tau)))


CANDIDATES = (
    Candidate("voice-shift", "", partial(_phone_map, tau=np.inf)),
    *(Candidate("phone-map", f"prior weight {t}", partial(_phone_map, tau=t)) for t in (12, 2)),
)
