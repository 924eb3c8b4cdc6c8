"""MAP of the means, variances and weights of each command's phone states (Sharma 2012; Saz 2009)."""

from functools import partial

from trainer.adaptation.alignment import align_takes
from trainer.adaptation.enrolment import Enrolment
from trainer.adaptation.map import map_update
from trainer.adaptation.method import Candidate, Chains, Fit
from trainer.adaptation.methods.unadapted import chains_from

_PASSES = 3


def map_from(enrolment: Enrolment, *, tau: float, priors: Chains | None = None) -> Fit:
    chains = dict(priors or chains_from(enrolment, enrolment.states))
    for key, lesson in enrolment.lessons.items():
        if lesson.takes and lesson.ways:
            prior = adapted = chains[key][0]
            for _ in range(_PASSES):
                aligned = align_takes(adapted, lesson.takes, enrolment.projection)
                adapted = map_update(prior, aligned.statistics(adapted, enrolment.projection), tau=tau)
            chains[key] = (adapted,)
    return Fit(chains)


CANDIDATES = tuple(Candidate("map", f"prior weight {tau}", partial(map_from, tau=tau), usual=True) for tau in (2, 8))
