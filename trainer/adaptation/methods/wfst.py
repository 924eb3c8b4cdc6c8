"""Error correction by the transducer cascade, compiled into the strings that it would decode as each command."""

from functools import partial

from trainer.adaptation.fit.candidate import Candidate, Fit
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.methods.variants import MOST_VARIANTS, evidence, lexicon, with_variants
from trainer.correction.cascade import Cascade, confusion_arcs
from trainer.correction.confusions import SHARE_INDEPENDENT, smoothed
from trainer.lexicon.phones import Phones
from trainer.lexicon.rewrite_rules import Variants


def cascade_of(enrolment: Enrolment, share: float) -> Cascade:
    """The user's cascade, with that share of the speaker-independent confusions."""
    found = evidence(enrolment)
    arcs = confusion_arcs(smoothed(found.counts, found.independent, share), found.alignments)
    return Cascade(arcs, lexicon(enrolment))


def _wfst(enrolment: Enrolment, *, share: float) -> Fit:
    cascade = cascade_of(enrolment, share)

    def variants(key: str, usual: Phones) -> Variants:
        heard = cascade.heard_as(usual, 2 * MOST_VARIANTS)
        return {phones: chance for phones, chance in heard.items() if cascade.decode(phones) == key}

    return with_variants(enrolment, variants)


CANDIDATES = (
    Candidate("wfst", "speaker-independent smoothing", partial(_wfst, share=SHARE_INDEPENDENT)),
    Candidate("wfst-base", "base smoothing", partial(_wfst, share=0)),
)
