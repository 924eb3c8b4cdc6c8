"""From frames to decisions: where an utterance begins, and when it is over."""

import numpy as np

from device.audio.format import RATE
from device.features.frontend import MARGIN_SAMPLES, Frames, frame_samples
from device.model.file import Model
from device.model.tables import SCORE_PER_NAT
from device.search.scoring import Scores, score
from device.search.verdict import Arbiter, Decision, Match, Noisiness
from device.search.viterbi import WORST, Viterbi

MAX_UTTERANCE_SECONDS = 16
_LEAD_SECONDS = 0.4  # Kept from before speech was noticed, for soft onsets.
_LEAST_SPEECH_SECONDS = 0.05
_CROWDING = 8.0  # Confidence lost by a command that follows straight on from other talk.
_TALK_SECONDS = 0.3
_PREFIX_SHARE = 0.5  # Of the leader's gain, which the start of a longer command must reach to be waited for.
_LONGER = 1.25


class Decoder:
    def __init__(self, model: Model, noisiness: Noisiness = lambda start, end: 0.0) -> None:
        self._model = model
        self._frame_seconds = frame_samples(model.front_end) / RATE
        self._viterbi = Viterbi(model.tables, len(model.commands), model.search)
        self._arbiter = Arbiter(model, self._viterbi, self._frame_seconds, noisiness)
        self._lead, self._tail, self._pause, self._longest = (
            round(seconds / self._frame_seconds)
            for seconds in (_LEAD_SECONDS, model.search.tail, model.search.pause, MAX_UTTERANCE_SECONDS)
        )
        self._sizes = np.zeros(len(model.commands))  # Each command's nodes.
        np.maximum.at(self._sizes, model.tables.chain_commands, np.diff(model.tables.chain_ends, prepend=0))
        self._recent: list[Scores] = []
        self.reset()

    def warm_up(self) -> None:
        """Compile what only speech would reach."""
        self._more_may_follow()

    def reset(self) -> None:
        self._clock = 0  # Frames since the reset.
        self._talk_ended = -np.inf
        self._forget()

    @property
    def in_utterance(self) -> bool:
        return self._viterbi.length > 0

    @property
    def patience(self) -> int:
        """How many more frames it takes, at the least, to end an utterance in silence."""
        return self._tail - self._viterbi.silent if self._viterbi.length else self._tail

    def skip(self, frames: int) -> None:
        """So many frames of nothing went by unheard."""
        self._clock += frames
        self._forget()

    def push(self, frames: Frames) -> list[Decision]:
        """The utterances that these frames bring to an end."""
        decisions, viterbi = [], self._viterbi
        scores = score(self._model.tables, frames)
        while len(scores):
            silent = viterbi.silent if viterbi.length else 0
            waiting = silent >= self._tail
            taken = viterbi.follow(scores[:1] if waiting else scores, self._lead, self._tail, self._longest)
            self._recent.append(scores[:taken])
            self._clock, scores = self._clock + taken, scores[taken:]
            if not (length := viterbi.length):
                self._recent = [self._held()]
            elif length >= self._longest or (viterbi.silent >= self._tail and not self._more_may_follow()):
                decisions += self.finish()
            elif waiting and not viterbi.silent:
                self._resumed = viterbi.held - min(silent // 2 + 1, self._lead)
        return decisions

    def finish(self) -> list[Decision]:
        """Close the utterance in progress, if there is one."""
        viterbi, decisions = self._viterbi, []
        spoken, ended = viterbi.spoken * self._frame_seconds, (self._clock - viterbi.silent) * self._frame_seconds
        if spoken >= _LEAST_SPEECH_SECONDS:
            decision = self._close(self._held())
            crowding = max(1 - (decision.start - self._talk_ended) / max(self._model.search.pause, 1), 0)
            # Talk is judged without sensitivities, so that one command's cannot sway another's decisions.
            if decision.confidence < 0 and spoken >= _TALK_SECONDS:
                self._talk_ended = ended
            loss = 0 if self._arbiter.is_urgent(decision) else _CROWDING * min(crowding, 1)
            decisions.append(self._arbiter.weakened(decision, loss))
        self._forget()
        return decisions

    def classify(self, frames: Frames) -> Decision:
        """Judge the frames of a whole clip, margins and all, as one utterance."""
        return self._arbiter.decide(self.match(score(self._model.tables, frames)), -MARGIN_SAMPLES / RATE, 0.0)

    def match(self, scores: Scores) -> Match | None:
        """As `classify`, short of the thresholds. It drops any utterance in progress."""
        self.reset()
        self._viterbi.advance(scores)
        match = self._arbiter.match(scores)
        self.reset()
        return match

    def _forget(self) -> None:
        self._viterbi.reset()
        self._recent = []
        self._resumed = 0  # Where in the held scores the last wait was, if speech came after it.

    def _held(self) -> Scores:
        return np.concatenate(self._recent)[-self._viterbi.held :]

    def _close(self, scores: Scores) -> Decision:
        """If the wait for more was in vain, what came next is judged alone, and the doubtful start is dropped."""
        arbiter, resumed = self._arbiter, self._resumed
        start, end = (self._clock - len(scores)) * self._frame_seconds, self._clock * self._frame_seconds
        match = arbiter.match(scores)
        whole = arbiter.decide(match, start, end)
        if not resumed or whole.confidence > 0:
            return whole
        self._viterbi.reset()
        self._viterbi.advance(scores[resumed:])
        last = arbiter.decide(arbiter.match(scores[resumed:]), start + resumed * self._frame_seconds, end)
        # The end of a broken-off command must not pass for another.
        one_command = match is not None and match.fit.first < resumed < match.fit.end and match.margin > 0
        return whole if one_command and not arbiter.is_urgent(last) else last

    def _more_may_follow(self) -> bool:
        """Whether what was heard so far is a convincing start of something longer."""
        viterbi = self._viterbi
        if viterbi.silent >= self._pause + self._tail:
            return False
        commands, leader = self._model.commands, int(viterbi.finished.argmax())
        finished = int(viterbi.finished[leader]) - viterbi.free
        unfinished = viterbi.unfinished - viterbi.free
        # A command of about the leader's length that only starts alike, as "light off" does, must fit better.
        shares = np.where(self._sizes > _LONGER * self._sizes[leader], _PREFIX_SHARE, 1)
        unfinished[unfinished <= shares * finished] = WORST
        longer = int(unfinished.argmax())

        def convinces(gain: int, command: int) -> bool:
            return gain > max(commands[command].level, 0) * SCORE_PER_NAT * max(viterbi.spoken, self._tail)

        if (commands[leader].urgent or commands[leader].waits) and convinces(finished, leader):
            return not commands[leader].urgent
        return convinces(unfinished[longer], longer)
