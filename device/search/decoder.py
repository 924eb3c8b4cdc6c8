"""From frames to decisions: it spots stretches, has them judged, and resolves what is found."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from device.audio.format import RATE
from device.features.cues import PER_DB, Features, Loudness
from device.features.frontend import MARGIN_SAMPLES, Frames
from device.model.file import Model
from device.model.tables import LOOP, NORMS, QUIET
from device.model.verifier import INPUTS
from device.search import resolve
from device.search.decision import Decision
from device.search.history import SoundHistory, quantile
from device.search.judging import Judge, Observer
from device.search.measures import SPEECHLIKE, measure_voice
from device.search.propose import Proposer
from device.search.resolve import NEAR_DB, Finding, Moment, ResolverState
from device.search.scoring import Scores
from device.search.sentences import SentenceSearch
from device.search.shared_parts import differing_gain
from device.search.spelling import warm_up_spelling
from device.search.spotter import Spotter
from device.search.stretch import Stretch, TimbreSource
from device.search.timing import Timing


@dataclass
class _Follower:
    """The readings of a stretch that was spotted while a finding was held."""

    judge: Judge
    proposer: Proposer
    moment: Moment
    span: range
    frontier: int

    @cached_property
    def alone(self) -> Finding:
        held, state = self.moment.held, self.moment.state
        excused = replace(
            state, masks=(*state.masks, held.mask), command_end=held.end if held.confident else state.command_end
        )
        return self._judged(self.span, self.frontier, excused)

    @cached_property
    def unexcused(self) -> Finding:
        return self._judged(self.span, self.frontier, self.moment.state)

    @cached_property
    def joined(self) -> Finding:
        return self._judged(range(self.moment.held.first, self.span.stop), self.moment.state.settled, self.moment.state)

    @property
    def hesitation_end(self) -> int | None:
        return _hesitation_end(self.proposer, self.moment)

    def _judged(self, span: range, frontier: int, state: ResolverState) -> Finding:
        return self.judge.finding(span, self.moment.now, state.masks, frontier=frontier, command_end=state.command_end)


class Decoder:
    """A streaming decoder. docs/recognition.md follows a decision through it."""

    def __init__(self, model: Model, timbre: TimbreSource | None = None, observer: Observer | None = None) -> None:
        """`timbre` fetches the timbre of a range of the stream's frames. Without it, any voice passes as the user's."""
        self._model, self._timing = model, Timing.of(model)
        kept = self._timing.longest_utterance + self._timing.context + self._timing.frames(1)
        self._history = SoundHistory(kept, len(model.tables.state_ends), model.tables.projection.shape[1], timbre)
        self._proposer = Proposer(self._history, self._timing)
        self._judge = Judge(model, self._timing, self._proposer, observer)
        self._spotter = Spotter(model.tables, self._timing.tail)
        searches = any(rule.in_sentences for rule in model.control.rules)
        self._sentences = SentenceSearch(model, self._history, self._proposer, self._judge) if searches else None
        self._spotters = [self._spotter, self._sentences.spotter] if self._sentences else [self._spotter]
        self.reset()

    def warm_up(self) -> None:
        """Compile what only speech would reach."""
        path, states = np.zeros(1, np.int64), np.zeros(1, np.int32)
        differing_gain(np.zeros((1, LOOP + 1), np.int32), path, states, path)
        warm_up_spelling()
        if timbre := self._history.timbre:
            norms, measures = np.ones((1, NORMS), np.int64), np.zeros(INPUTS, np.int64)
            measure_voice(timbre(0, 1), np.ones(1, np.int32), path, norms, measures)

    def reset(self, clock: int = 0) -> None:
        self._spotter.reset(clock)
        self._history.reset(clock)
        if self._sentences:
            self._sentences.reset(clock)
        self._state = ResolverState(settled=clock, reported=clock)

    @property
    def clock(self) -> int:
        """Frames since the stream began."""
        return self._spotter.clock

    @property
    def waiting(self) -> bool:
        """Whether something was heard that has not been decided."""
        return self._state.held is not None or self.patience < self._timing.tail

    @property
    def patience(self) -> int:
        """How many more frames it should take, at the least, to decide anything."""
        until_deadline = self._state.deadline - self.clock if self._state.held else self._timing.tail
        return min(until_deadline, *(spotter.patience for spotter in self._spotters))

    def skip(self, frames: int) -> None:
        """Advance the clock over `frames` undecoded frames, and restart the search."""
        self.reset(self.clock + frames)

    def push(self, features: Features | Frames) -> list[Decision]:
        """Decode the next frames (T, D); return the decisions that they settle."""
        more = Stretch.whole(self._model.tables, features)
        return self.push_scores(more.scores, more.loudness, more.frames)

    def push_scores(self, scores: Scores, loudness: Loudness, frames: Frames | None = None) -> list[Decision]:
        """As `push`, for frames that have been scored already (T, S)."""
        history, decisions = self._history, list[Decision]()
        history.push(scores, loudness, frames)
        while (now := self.clock) < history.end:
            end = min(history.end, self._state.deadline) if self._state.held else history.end
            if spotted := self._spotter.advance(history.scores(now, end), history.loudness(now, end)):
                self._state = self._on_spotted(range(*spotted))
            if self._state.held and self.clock >= self._state.deadline:
                self._state = self._on_deadline(Moment(self._state, self._state.held, self.clock, self._timing))
            decisions += self._take_emitted()
        return decisions

    def finish(self) -> list[Decision]:
        """The decisions still owed, as if the room fell quiet."""
        decisions: list[Decision] = []
        if len(recent := self._history.loudness(self.clock - self._timing.context, self.clock, self._state.masks)):
            count = 3 * self._timing.tail + self._timing.pause
            scores = np.full((count, len(self._model.tables.state_ends)), -(2**12), np.int32)
            scores[:, QUIET] = 0
            decisions = self.push_scores(scores, np.full(count, quantile(recent, 6), np.int32))
        self.reset(self.clock)
        return decisions

    def classify(self, features: Features | Frames) -> Decision:
        """Judge the frames of a whole clip, margins and all, as one utterance."""
        stretch, rescorer = Stretch.whole(self._model.tables, features), self._judge.rescorer
        return rescorer.decide(rescorer.match(stretch), stretch, -MARGIN_SAMPLES / RATE)

    def _on_spotted(self, span: range) -> ResolverState:
        state, now, timing = self._state, self.clock, self._timing
        if (frontier := resolve.frontier(state, span, now, timing)) is None:
            return state
        if state.held:
            moment = Moment(state, state.held, now, timing)
            return resolve.on_follower(moment, _Follower(self._judge, self._proposer, moment, span, frontier))
        finding = self._judge.finding(span, now, state.masks, frontier=frontier, command_end=state.command_end)
        return resolve.take_up(state, finding, now, timing)

    def _on_deadline(self, moment: Moment) -> ResolverState:
        return resolve.on_deadline(moment, _hesitation_end(self._proposer, moment), self._speech_end(moment.held))

    def _speech_end(self, held: Finding) -> int | None:
        """The last frame since a finding of speech as loud as its own, if there was enough to count."""
        since = held.end + self._timing.edge
        scores, loudness = self._history.scores(since, self.clock), self._history.loudness(since, self.clock)
        near = loudness > (held.decision.loudness - NEAR_DB) * PER_DB
        speech = np.flatnonzero(near & (scores[:, LOOP:].max(axis=1) > scores[:, QUIET] + 2 * SPEECHLIKE))
        return since + int(speech[-1]) if len(speech) >= self._timing.edge // 2 else None

    def _take_emitted(self) -> list[Decision]:
        if emitted := list(self._state.emitted):
            self._state = replace(self._state, emitted=())
        return self._sentences.merged(emitted, self._state, self.clock) if self._sentences else emitted


def _hesitation_end(proposer: Proposer, moment: Moment) -> int | None:
    held = moment.held
    hesitation = (
        proposer.hesitation(range(held.first, held.end), moment.now, moment.state.masks) if held.if_run_on else None
    )
    return hesitation.stop if hesitation else None
