"""Vector field smoothing of the base model's means, which carries the takes' lesson over to unheard sounds."""

from trainer.adaptation.fit.candidate import Candidate, Fit
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.unadapted import chains_from
from trainer.hmm.vector_field import smoothed_update


def _vfs(enrolment: Enrolment) -> Fit:
    states = smoothed_update(enrolment.states, enrolment.statistics, enrolment.base.phones())
    return Fit(chains_from(enrolment, states))


VFS = Candidate("vfs", "", _vfs)
CANDIDATES = (VFS,)
