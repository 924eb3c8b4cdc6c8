"""Which methods a user gets: the plainest, unless their own takes show that another helps."""

from collections.abc import Mapping, Sequence

from device.audio.format import Audio
from firmware_bridge.errors import SaygoError
from trainer.adaptation.enrolment import Enrolment, Takes
from trainer.adaptation.method import Candidate
from trainer.adaptation.methods import CANDIDATES, METHODS
from trainer.adaptation.screening import is_narrow
from trainer.adaptation.transfer import choose_transfer, combined, with_allowance
from trainer.adaptation.validation import CrossValidation
from trainer.base_model import BaseModel

ALL = "all"
_CHOOSING_COMMANDS = 24  # A larger vocabulary chooses its recipe on this many, to keep the wait short.


def candidates_for(method: str | None) -> list[Candidate]:
    if method is None or method == ALL:
        return [c for c in CANDIDATES if c.usual or (method == ALL and c.shares_frames)]
    if method not in METHODS:
        raise SaygoError(f"There is no method {method!r}. Choose one of: {', '.join((*METHODS, ALL))}.")
    return [candidate for candidate in CANDIDATES if candidate.method == method]


def prepared(base: BaseModel, candidate: Candidate, spoken: list[tuple[str, Audio]]) -> BaseModel:
    """If most takes came through a telephone's band, the board must hear no more than that either."""
    narrow = 2 * sum(is_narrow(audio) for _, audio in spoken) > len(spoken)
    return candidate.prepare(base.tuned(narrow=narrow), spoken)


def choose(
    base: BaseModel,
    texts: Mapping[str, str],
    takes: Takes,
    validation: CrossValidation,
    candidates: Sequence[Candidate],
) -> Candidate:
    """For the commands that have takes."""
    if len(texts) > _CHOOSING_COMMANDS and len(candidates) > 1:
        some = sorted(takes, key=lambda key: -len(takes[key]))[:_CHOOSING_COMMANDS]
        validation = CrossValidation(base, {key: texts[key] for key in some}, {key: takes[key] for key in some})
    return validation.choose(candidates)


def with_transfer(enrolment: Enrolment, recorded: Candidate, method: str | None) -> Candidate:
    """Unless a `method` is forced, another may look after the commands with no takes."""
    if all(lesson.takes for lesson in enrolment.lessons.values()):
        return recorded
    if method not in (None, ALL) or not recorded.usual:
        return with_allowance(recorded)
    return combined(recorded, choose_transfer(enrolment, recorded, [c for c in CANDIDATES if c.transfers]))
