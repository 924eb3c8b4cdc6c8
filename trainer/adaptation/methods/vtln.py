"""Vocal tract length normalisation: the filterbank's warp under which the takes are likeliest, then MLLR."""

from device.audio.format import Audio
from trainer.adaptation.alignment import align
from trainer.adaptation.enrolment import Enrolment
from trainer.adaptation.method import Candidate, Fit
from trainer.adaptation.methods.mllr import transformed
from trainer.adaptation.methods.unadapted import chains_from
from trainer.adaptation.takes import Studier
from trainer.base_model import BaseModel
from trainer.front_end import WARPS

_MOST_TAKES = 30


def warped_base(base: BaseModel, spoken: list[tuple[str, Audio]]) -> BaseModel:
    studier, front_end = Studier(base), base.front_end.open()
    known = [(base.ways(text), audio) for text, audio in spoken if base.ways(text)]
    words = [(ways[0], audio, studier.span(audio)) for ways, audio in known[:: 1 + len(known) // _MOST_TAKES]]

    def fit(warp: float) -> float:
        front_end.tune(base.tuned(warp=warp).front_end.tuning)
        return sum(align(base.mixtures[w.states], base.projection(front_end.clip(a)[s]))[0] for w, a, s in words)

    return base.tuned(warp=max(WARPS, key=fit))


def _mllr(enrolment: Enrolment) -> Fit:
    return Fit(chains_from(enrolment, transformed(enrolment)))


CANDIDATES = (Candidate("vtln", "", _mllr, prepare=warped_base),)
