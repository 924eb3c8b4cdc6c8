"""MAP from a blend of the base model and a model of the whole voice (Sharma 2012)."""

from functools import partial

import numpy as np

from trainer.adaptation.background import interpolate, speaker_background
from trainer.adaptation.enrolment import Enrolment
from trainer.adaptation.method import Candidate, Fit
from trainer.adaptation.methods.map import map_from
from trainer.adaptation.methods.unadapted import chains_from


def _bi_map(enrolment: Enrolment, *, delta: float) -> Fit:
    priors = chains_from(enrolment, enrolment.states)
    if speech := [take.frames[take.span] for lesson in enrolment.lessons.values() for take in lesson.takes]:
        components = enrolment.states.weights.shape[1]
        voice = speaker_background(enrolment.projection(np.concatenate(speech)), components=components)
        for key, lesson in enrolment.lessons.items():
            if lesson.takes and lesson.ways:
                priors[key] = (interpolate(priors[key][0], voice, delta=delta),)
    return map_from(enrolment, tau=4, priors=priors)


CANDIDATES = tuple(
    Candidate("bi-map", f"prior weight 4, base share {delta}", partial(_bi_map, delta=delta), usual=True)
    for delta in (0.7, 0.3)
)
