"""From frames to decisions: when an utterance is over, which command it was, and whether to believe it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from device.audio.format import RATE
from device.features.frontend import MARGIN_SAMPLES, Frames, frame_samples
from device.model.file import Model
from device.model.tables import SCORE_PER_NAT
from device.search.rerank import reranked
from device.search.scoring import Scores, score
from device.search.second_look import Fit, examine
from device.search.viterbi import WORST, Viterbi

MAX_UTTERANCE_SECONDS = 16
NO_MATCH = -1000.0  # The confidence when no command fits at all.
_LEAD_SECONDS = 0.4  # Kept from before speech was noticed, for soft onsets.
_LEAST_SPEECH_SECONDS = 0.05
_SHORTFALL_WEIGHT = 0.5
_UNEVEN, _UNEVEN_WEIGHT = 10.0, 10.0  # So much shortfall means a wrong part, however well the rest fits.
_OVER_WEAKEST = 8.0
_MARGIN_WEIGHT = 0.4
_RIVAL_FLOOR = 5.0  # With few commands the runner-up is far behind, which proves nothing.
_CROWDING = 8.0  # Confidence lost by a command that follows straight on from other talk.
_OVERRUN = 40.0  # Confidence lost by one that lasts twice its limit.
_TALK_SECONDS = 0.3
_PREFIX_SHARE = 0.5  # Of the leader's gain, which the start of a longer command must reach to be waited for.
_LONGER = 1.25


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


class Decoder:
    """`noisiness` rates the surroundings of the audio between two times, from 0 to 1."""

    def __init__(self, model: Model, noisiness: Callable[[float, float], float] = lambda start, end: 0.0) -> None:
        self._model, self._noisiness = model, noisiness
        self._frame_seconds = frame_samples(model.front_end) / RATE
        self._viterbi = Viterbi(model.tables, len(model.commands), model.search)
        self._lead, self._tail, self._pause, self._longest = (
            round(seconds / self._frame_seconds)
            for seconds in (_LEAD_SECONDS, model.search.tail, model.search.pause, MAX_UTTERANCE_SECONDS)
        )
        self._sizes = np.zeros(len(model.commands))  # Each command's nodes.
        np.maximum.at(self._sizes, model.tables.chain_commands, np.diff(model.tables.chain_ends, prepend=0))
        self._allowances = np.array([command.allowance * SCORE_PER_NAT for command in model.commands])
        self._recent: deque[Scores] = deque()
        self.reset()

    def reset(self) -> None:
        self._viterbi.reset()
        self._recent.clear()
        self._clock = 0  # Frames since the reset.
        self._resumed = 0  # Where in `_recent` the last wait was, if speech came after it.
        self._talk_ended = -np.inf

    def push(self, frames: Frames) -> list[Decision]:
        """The utterances that these frames bring to an end."""
        decisions, viterbi = [], self._viterbi
        scores = score(self._model.tables, frames)
        for t in range(len(scores)):
            row, silent = scores[t : t + 1], viterbi.silent if viterbi.length else 0
            viterbi.advance(row)
            self._recent.append(row)
            self._clock += 1
            if not viterbi.length:
                if len(self._recent) > self._lead:
                    self._recent.popleft()
                    viterbi.forget()
            elif viterbi.length >= self._longest or (viterbi.silent >= self._tail and not self._more_may_follow()):
                decisions += self.finish()
            elif silent >= self._tail and not viterbi.silent:
                self._resumed = len(self._recent) - min(silent // 2 + 1, self._lead)
        return decisions

    def finish(self) -> list[Decision]:
        """Close the utterance in progress, if there is one."""
        viterbi, decisions = self._viterbi, []
        spoken, ended = viterbi.spoken * self._frame_seconds, (self._clock - viterbi.silent) * self._frame_seconds
        if spoken >= _LEAST_SPEECH_SECONDS:
            decision = self._close(np.concatenate(self._recent))
            crowding = max(1 - (decision.start - self._talk_ended) / max(self._model.search.pause, 1), 0)
            # Talk is judged without sensitivities, so that one command's cannot sway another's decisions.
            if decision.confidence < 0 and spoken >= _TALK_SECONDS:
                self._talk_ended = ended
            decisions.append(self._weakened(decision, 0 if self._is_urgent(decision) else _CROWDING * min(crowding, 1)))
        viterbi.reset()
        self._recent.clear()
        self._resumed = 0
        return decisions

    def _close(self, scores: Scores) -> Decision:
        """If the wait for more was in vain, what came next is judged alone, and the doubtful start is dropped."""
        start = (self._clock - len(scores)) * self._frame_seconds
        match = self._match(scores)
        whole = self._decide(match, start)
        if not self._resumed or whole.confidence > 0:
            return whole
        self._viterbi.reset()
        self._viterbi.advance(scores[self._resumed :])
        last = self._decide(self._match(scores[self._resumed :]), start + self._resumed * self._frame_seconds)
        # The end of a broken-off command must not pass for another.
        one_command = match is not None and match.fit.first < self._resumed < match.fit.end and match.margin > 0
        return whole if one_command and not self._is_urgent(last) else last

    def _is_urgent(self, decision: Decision) -> bool:
        return any(command.urgent and command.name == decision.command for command in self._model.commands)

    def classify(self, frames: Frames) -> Decision:
        """Judge the frames of a whole clip, margins and all, as one utterance."""
        return self._decide(self.match(score(self._model.tables, frames)), -MARGIN_SAMPLES / RATE)

    def match(self, scores: Scores) -> Match | None:
        """As `classify`, short of the thresholds. It drops any utterance in progress."""
        self.reset()
        self._viterbi.advance(scores)
        match = self._match(scores)
        self.reset()
        return match

    def _more_may_follow(self) -> bool:
        """Whether what was heard so far is a convincing start of something longer."""
        viterbi = self._viterbi
        if viterbi.silent >= self._pause + self._tail:
            return False
        commands, leader = self._model.commands, int(viterbi.finished.argmax())
        finished = int(viterbi.finished[leader]) - viterbi.free
        unfinished = viterbi.unfinished.astype(np.int64) - viterbi.free
        # A command of about the leader's length that only starts alike, as "light off" does, must fit better.
        shares = np.where(self._sizes > _LONGER * self._sizes[leader], _PREFIX_SHARE, 1)
        unfinished[unfinished <= shares * finished] = WORST
        longer = int(unfinished.argmax())

        def convinces(gain: int, command: int) -> bool:
            return gain > max(commands[command].level, 0) * SCORE_PER_NAT * max(viterbi.spoken, self._tail)

        if (commands[leader].urgent or commands[leader].waits) and convinces(finished, leader):
            return not commands[leader].urgent
        return convinces(unfinished[longer], longer)

    def _match(self, scores: Scores) -> Match | None:
        model, viterbi = self._model, self._viterbi
        reranks = len(model.tables.rerank_keys) > 0
        ranked = finished = reranked(scores, model.tables, model.search, viterbi) if reranks else viterbi.finished
        command = int(finished.argmax())
        if finished[command] < WORST // 2:
            return None
        fit = self._examine(scores, command)
        if self._allowances.any() and not model.commands[command].urgent:
            ranked = finished + self._allowances * fit.frames
            if ranked.argmax() != command:
                command = int(ranked.argmax())
                fit = self._examine(scores, command)
        runner_up = int(np.argsort(-ranked, kind="stable")[min(1, len(ranked) - 1)])
        rival = viterbi.free - _RIVAL_FLOOR * SCORE_PER_NAT * fit.frames
        if runner_up != command:
            rival = max(rival, int(finished[runner_up]))
        margin = (int(finished[command]) - rival) / (SCORE_PER_NAT * fit.frames)
        lead = float(ranked[command] - ranked[runner_up]) / (SCORE_PER_NAT * fit.frames)
        return Match(command, viterbi.chains(command), fit, margin, runner_up, lead, finished.copy())

    def _examine(self, scores: Scores, command: int) -> Fit:
        model = self._model
        return examine(scores, model.tables, model.search, command, self._viterbi.chains(command), self._frame_seconds)

    def _decide(self, match: Match | None, start: float) -> Decision:
        if match is None:
            return Decision(None, NO_MATCH, False, start, self._clock * self._frame_seconds)
        command, fit = self._model.commands[match.command], match.fit
        roles = self._model.tables.chain_roles[match.chains]
        digits = "".join(str(role) for role in roles if role >= 0)
        allowed = command.longest * (1 + len(digits))
        overrun = max(fit.frames * self._frame_seconds / allowed - 1, 0)
        began, ended = (start + frame * self._frame_seconds for frame in (fit.first, fit.end))
        level = command.level + (command.noisy_level - command.level) * self._noisiness(began, ended)
        decision = Decision(command.name, match.strength - level, False, began, ended, digits or None)
        return self._weakened(decision, _OVERRUN * overrun)

    def _weakened(self, decision: Decision, loss: float) -> Decision:
        confidence = decision.confidence - loss
        accepted = any(c.name == decision.command and confidence > -c.sensitivity for c in self._model.commands)
        return replace(decision, confidence=confidence, accepted=accepted)
