"""fMLLR: one transform of the frames. It folds into the projection, and so costs the board nothing."""

from trainer.adaptation.enrolment import Enrolment
from trainer.adaptation.method import Candidate, Fit
from trainer.adaptation.methods.unadapted import chains_from
from trainer.hmm.mixtures import Mixtures
from trainer.hmm.transforms import agreeing, fmllr_statistics, solve

_STIFFNESS = 1000.0  # Frames.


def _fmllr(enrolment: Enrolment) -> Fit:
    stats = agreeing(enrolment.states, _STIFFNESS) + fmllr_statistics(enrolment.states, *enrolment.aligned)
    matrix, offset = solve(stats)
    chains = chains_from(enrolment, enrolment.states)
    for key in (key for key, lesson in enrolment.lessons.items() if not lesson.ways):  # Learned from unmoved frames.
        chains[key] = tuple(Mixtures(c.weights, c.means @ matrix + offset, c.variances) for c in chains[key])
    return Fit(chains, (matrix, offset))


CANDIDATES = (Candidate("fmllr", "", _fmllr),)
