"""Which command a finished search points to, and whether to believe it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from device.model.file import Model
from device.model.tables import SCORE_PER_NAT
from device.search.rerank import reranked
from device.search.scoring import Scores
from device.search.second_look import Fit, examine
from device.search.viterbi import WORST, Viterbi

Noisiness = Callable[[float, float], float]  # Of the surroundings of the audio between two times, from 0 to 1.

NO_MATCH = -1000.0  # The confidence when no command fits at all.
_SHORTFALL_WEIGHT = 0.5
_UNEVEN, _UNEVEN_WEIGHT = 10.0, 10.0  # So much shortfall means a wrong part, however well the rest fits.
_OVER_WEAKEST = 8.0
_MARGIN_WEIGHT = 0.4
_RIVAL_FLOOR = 5.0  # With few commands the runner-up is far behind, which proves nothing.
_OVERRUN = 40.0  # Confidence lost by a command that lasts twice its limit.


@dataclass(frozen=True)
class Decision:
    command: str | None  # the best one, even if it is rejected
    confidence: float
    accepted: bool
    start: float  # seconds
    end: float
    digits: str | None = None

    @property
    def text(self) -> str:
        return " ".join(filter(None, (self.command, self.digits)))


@dataclass(frozen=True, eq=False)
class Match:
    """The best command for an utterance, before any threshold."""

    command: int
    chains: list[int]
    fit: Fit
    margin: float  # over the runner-up, in nats a frame
    runner_up: int
    lead: float  # as the margin, but with allowances and no floor under the runner-up
    totals: np.ndarray  # each command's score

    @property
    def strength(self) -> float:
        fit = self.fit
        doubt = _SHORTFALL_WEIGHT * fit.shortfall + _UNEVEN_WEIGHT * max(fit.shortfall - _UNEVEN, 0)
        return min(fit.mean - doubt + _MARGIN_WEIGHT * self.margin, fit.weakest + _OVER_WEAKEST)


class Arbiter:
    def __init__(self, model: Model, viterbi: Viterbi, frame_seconds: float, noisiness: Noisiness) -> None:
        self._model, self._viterbi, self._frame_seconds, self._noisiness = model, viterbi, frame_seconds, noisiness
        self._by_name = {command.name: command for command in model.commands}
        self._allowances = np.array([command.allowance * SCORE_PER_NAT for command in model.commands])
        self._allows = self._allowances.any()

    def match(self, scores: Scores) -> Match | None:
        model, viterbi = self._model, self._viterbi
        reranks = len(model.tables.rerank_keys) > 0
        ranked = finished = reranked(scores, model.tables, model.search, viterbi) if reranks else viterbi.finished
        command = int(finished.argmax())
        if finished[command] < WORST // 2:
            return None
        fit = self._examine(scores, command)
        if self._allows and not model.commands[command].urgent:
            ranked = finished + self._allowances * fit.frames
            if ranked.argmax() != command:
                command = int(ranked.argmax())
                fit = self._examine(scores, command)
        runner_up = int((-ranked).argsort(kind="stable")[min(1, len(ranked) - 1)])
        rival = viterbi.free - _RIVAL_FLOOR * SCORE_PER_NAT * fit.frames
        if runner_up != command:
            rival = max(rival, int(finished[runner_up]))
        margin = (int(finished[command]) - rival) / (SCORE_PER_NAT * fit.frames)
        lead = float(ranked[command] - ranked[runner_up]) / (SCORE_PER_NAT * fit.frames)
        return Match(command, viterbi.chains(command), fit, margin, runner_up, lead, finished.copy())

    def _examine(self, scores: Scores, command: int) -> Fit:
        model = self._model
        return examine(scores, model.tables, model.search, command, self._viterbi.chains(command), self._frame_seconds)

    def decide(self, match: Match | None, start: float, end: float) -> Decision:
        if match is None:
            return Decision(None, NO_MATCH, False, start, end)
        command, fit = self._model.commands[match.command], match.fit
        roles = self._model.tables.chain_roles[match.chains]
        digits = "".join(str(role) for role in roles if role >= 0)
        allowed = command.longest * (1 + len(digits))
        overrun = max(fit.frames * self._frame_seconds / allowed - 1, 0)
        began, ended = (start + frame * self._frame_seconds for frame in (fit.first, fit.end))
        relief = command.level - command.noisy_level
        level = command.level - (relief and relief * self._noisiness(began, ended))
        decision = Decision(command.name, match.strength - level, False, began, ended, digits or None)
        return self.weakened(decision, _OVERRUN * overrun)

    def weakened(self, decision: Decision, loss: float) -> Decision:
        confidence, command = decision.confidence - loss, self._by_name.get(decision.command or "")
        accepted = command is not None and confidence > -command.sensitivity
        return replace(decision, confidence=confidence, accepted=accepted)

    def is_urgent(self, decision: Decision) -> bool:
        return decision.command is not None and self._by_name[decision.command].urgent
