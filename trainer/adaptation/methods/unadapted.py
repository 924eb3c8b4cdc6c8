"""The base model's own chains."""

from trainer.adaptation.enrolment import Enrolment
from trainer.adaptation.method import Candidate, Chains, Fit
from trainer.adaptation.methods.word_map import whole_words
from trainer.hmm.mixtures import Mixtures


def chains_from(enrolment: Enrolment, states: Mixtures) -> Chains:
    """Each way to say each command, in these states. A name with no pronunciation gets a whole-word model."""
    return {
        key: tuple(enrolment.chain(way, states) for way in lesson.ways) or whole_words(lesson, enrolment.projection, 0)
        for key, lesson in enrolment.lessons.items()
    }


UNADAPTED = Candidate("none", "", lambda enrolment: Fit(chains_from(enrolment, enrolment.states)), transfers=True)
CANDIDATES = (UNADAPTED,)
