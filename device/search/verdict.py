"""Which command a stretch of speech points to, and whether to believe it."""

from dataclasses import dataclass

import numpy as np

from device.features.cues import PER_DB, TIMBRES, Features, Loudness, Timbre
from device.features.frontend import Frames
from device.model.file import Model
from device.model.tables import LOOP, NORMS, QUIET, SCORE_PER_NAT, TAKES, Tables
from device.model.verifier import ALONE, OWN_VOICE, UNRECORDED_WORD, WORD
from device.search.measures import MARGIN, OVER_AFTER, OVER_BEFORE, RIVALS, hushed, measure
from device.search.rerank import reranked
from device.search.scoring import Scores, score
from device.search.second_look import OUTSIDE, path_through
from device.search.unverified import noisiness, unverified_strength
from device.search.viterbi import WORST, Viterbi

NO_MATCH = -1000.0  # The confidence when no command fits at all.
PER_LOG_ODDS = 2.0  # Of confidence, so that a sensitivity means about the same with and without a verifier.
_OVER_WEAKEST = 3.0  # A string of digits is no surer than its poorest word allows.
_BLURRING = 3.0  # What a word loses, right or wrong, when the encoder hears its neighbour in its edge.
_RIVAL_FLOOR = 5.0  # With few commands the runner-up is far behind, which proves nothing.
_OVERRUN = 40.0  # Confidence lost by a command that lasts twice its limit.
_PREFIX_SHARE = 0.5  # Of the leader's gain, which the start of a longer command must reach to be waited for.
_LEAST_PREFIX_GAIN = 3.0  # Nats a frame, where the level is not in those units.
_LONGER = 1.25


@dataclass(frozen=True)
class Decision:
    command: str | None  # the best one, even if it is rejected
    confidence: float
    accepted: bool
    start: float  # seconds
    end: float
    digits: str | None = None
    loudness: float = 0.0  # decibels, at its peak
    prominence: float = 0.0  # decibels over the sounds just before and after it

    @property
    def text(self) -> str:
        return " ".join(filter(None, (self.command, self.digits)))


@dataclass(frozen=True, eq=False)
class Stretch:
    """Frames to search, with their surroundings."""

    scores: Scores
    loudness: Loudness
    timbre: Timbre  # empty if it is not known
    searched: slice
    blurred: bool = False  # whether another command was said in the same breath

    @classmethod
    def whole(cls, tables: Tables, heard: Features | Frames) -> "Stretch":
        features = heard if isinstance(heard, Features) else Features(heard)
        scores = score(tables, features.frames)
        timbre = np.zeros((0, TIMBRES), np.int16) if features.timbre is None else features.timbre
        loudness = _guessed_loudness(scores) if features.loudness is None else features.loudness
        return cls(scores, loudness, timbre, slice(0, len(scores)))


def _guessed_loudness(scores: Scores) -> Loudness:
    """For frames whose audio is gone: the less like quiet, the louder."""
    excess = scores[:, LOOP:].max(axis=1, initial=WORST) - scores[:, QUIET]
    return (excess.clip(0, 18 * SCORE_PER_NAT) * 2 * PER_DB // SCORE_PER_NAT).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Match:
    """The best command for a stretch, before any threshold."""

    command: int
    chains: list[int]
    first: int  # frame of the stretch
    path: np.ndarray  # from there to its end, each frame's place in the chains, or OUTSIDE in a pause
    measures: np.ndarray
    strength: float
    margin: float  # over the runner-up, in nats a frame
    runner_up: int
    lead: float  # as the margin, but with allowances and no floor under the runner-up
    totals: np.ndarray  # each command's score

    @property
    def end(self) -> int:
        return self.first + len(self.path)

    @property
    def frames(self) -> int:
        """How many were spent in the command's nodes, not in pauses."""
        return int(np.count_nonzero(self.path != OUTSIDE))


class Arbiter:
    def __init__(self, model: Model, frame_seconds: float) -> None:
        self._model, self._frame_seconds = model, frame_seconds
        tables, count = model.tables, len(model.commands)
        self._viterbi = Viterbi(tables, count, model.search)
        self._allowances = np.array([command.allowance * SCORE_PER_NAT for command in model.commands])
        self._allows = self._allowances.any()
        self._sizes = np.zeros(count)  # Each command's nodes.
        np.maximum.at(self._sizes, tables.chain_commands, np.diff(tables.chain_ends, prepend=0))
        self._norms = np.zeros((len(tables.state_owners), NORMS), np.int64)
        self._norms.ravel()[: len(tables.state_norms)] = tables.state_norms
        self._recorded = np.isin(np.arange(count), tables.state_owners[self._norms[:, TAKES] > 0])
        self._recorded_states = self._recorded[tables.state_owners]

    def match(self, stretch: Stretch) -> Match | None:
        model, viterbi = self._model, self._viterbi
        if not len(loudness := stretch.loudness[stretch.searched]):
            return None
        scores = hushed(stretch.scores[stretch.searched], loudness, round(model.search.filler * SCORE_PER_NAT))
        viterbi.reset()
        viterbi.advance(scores)
        reranks = len(model.tables.rerank_keys) > 0
        totals = reranked(scores, model.tables, model.search, viterbi) if reranks else viterbi.finished.astype(np.int64)
        if totals[best := int(totals.argmax())] < WORST // 2:
            return None
        match = self._examine(stretch, scores, best, totals, totals)
        if not self._allows or model.commands[best].urgent:
            return match
        ranked = totals + self._allowances * match.frames
        rival = int(ranked.argmax())
        # An allowance is a guess, and must not take a hit from a command that has takes.
        if self._recorded[best] and not self._recorded[rival] and self._confidence(match) > 0:
            return match
        return self._examine(stretch, scores, rival, totals, ranked)

    def openings(self, match: Match | None, frames: int) -> tuple[int | None, int | None]:
        """A clearly longer command that the stretch just matched, `frames` long, is a convincing start of.

        Then also any command that fits it better unfinished than the leader does whole, as after "light ...".
        """
        viterbi, commands = self._viterbi, self._model.commands
        leader = match.command if match else 0
        finished, unfinished = int(viterbi.finished[leader]) - viterbi.free, viterbi.unfinished - viterbi.free

        def convincing(gains: np.ndarray, bar: float) -> int | None:
            command = int(gains.argmax())
            least = _LEAST_PREFIX_GAIN if self._model.verifier else max(commands[command].level, 0)
            bar = max(bar, least * SCORE_PER_NAT * max(frames, 0.2 / self._frame_seconds))
            return command if gains[command] > bar else None

        plausible = match is not None and (finished > 0 or self._confidence(match) > -commands[leader].sensitivity)
        if plausible and commands[leader].waits and not commands[leader].urgent:
            return leader, leader
        longer = np.where(self._sizes > _LONGER * self._sizes[leader], unfinished, WORST)
        opened = None if commands[leader].urgent else convincing(longer, _PREFIX_SHARE * finished)
        return opened, convincing(unfinished, finished) if opened is None else opened

    def decide(self, match: Match | None, stretch: Stretch, start: float) -> Decision:
        """`start` is the time of the stretch's first frame."""
        first, end = (match.first, match.end) if match else (stretch.searched.start, stretch.searched.stop)
        began, ended = start + first * self._frame_seconds, start + end * self._frame_seconds
        if match is None:
            return Decision(None, NO_MATCH, False, max(began, 0), ended)
        command, confidence = self._model.commands[match.command], self._confidence(match)
        loudness = int(stretch.loudness[first:end].max()) / PER_DB
        prominence = int(min(match.measures[OVER_BEFORE], match.measures[OVER_AFTER])) / PER_DB
        accepted, digits = confidence > -command.sensitivity, self._digits(match.chains) or None
        return Decision(command.name, confidence, accepted, began, ended, digits, loudness, prominence)

    def _examine(self, stretch: Stretch, scores: Scores, command: int, totals: np.ndarray, ranked: np.ndarray) -> Match:
        tables, chains, offset = self._model.tables, self._viterbi.chains(command), stretch.searched.start
        nodes, path = path_through(scores, tables, self._model.search, chains)
        states, spoken = tables.node_states[nodes], np.flatnonzero(path != OUTSIDE)
        # A command that has takes is judged as if those that have none were not there.
        rivals = (tables.state_owners != command) & (tables.state_owners >= 0)
        others = np.arange(len(totals)) != command
        if self._recorded[command]:
            rivals, others = rivals & self._recorded_states, others & self._recorded
        sounds = (stretch.scores, stretch.loudness, stretch.timbre, np.ascontiguousarray(scores[:, QUIET]))
        norms = self._norms[states]
        recorded = bool(norms[:, TAKES].all())  # Not if it holds a digit that has no takes of its own.
        chain = (states, tables.node_weights[nodes], norms * recorded)
        measures = measure(*sounds, offset, path, *chain, rivals, round(0.1 / self._frame_seconds))
        floor = self._viterbi.free - round(_RIVAL_FLOOR * SCORE_PER_NAT) * len(spoken)
        measures[MARGIN] = (totals[command] - totals.max(initial=floor, where=others)) // len(spoken)
        measures[RIVALS] = 256 // (1 + np.count_nonzero(others))
        strength = self._strength(command, measures, stretch, recorded=recorded)
        if len(chains) > 1:
            weakest = self._weakest_word(scores[spoken], chains, states, path[spoken])
            strength = min(strength, weakest + _OVER_WEAKEST + self._model.commands[command].level)
        runner_up = int(np.where(np.arange(len(totals)) == command, -np.inf, ranked).argmax())
        lead = float(ranked[command] - ranked[runner_up]) / (SCORE_PER_NAT * len(spoken))
        first, margin = offset + int(spoken[0]), int(measures[MARGIN]) / SCORE_PER_NAT
        path = path[spoken[0] : spoken[-1] + 1]
        return Match(command, chains, first, path, measures, strength, margin, runner_up, lead, totals)

    def _strength(self, command: int, measures: np.ndarray, stretch: Stretch, *, recorded: bool) -> float:
        urgent = self._model.commands[command].urgent
        if self._model.verifier is None:
            return unverified_strength(measures, urgent=urgent)
        asked = [WORD if recorded else UNRECORDED_WORD, ALONE]
        asked += [OWN_VOICE] * (recorded and len(stretch.timbre) > 0 and not urgent)
        odds = PER_LOG_ODDS * self._model.verifier(measures)
        odds[:ALONE] += _BLURRING * stretch.blurred
        return float(odds[asked].min())

    def _weakest_word(self, scores: Scores, chains: list[int], states: np.ndarray, path: np.ndarray) -> float:
        """The mean gain of the poorest word in a string of digits, in nats a frame."""
        gains = scores[np.arange(len(path)), states[path]] - scores[:, : LOOP + 1].max(axis=1)
        words = np.repeat(np.arange(len(chains)), np.diff(self._model.tables.chain_ends, prepend=0)[chains])[path]
        return float((np.bincount(words, gains) / np.maximum(np.bincount(words), 1)).min()) / SCORE_PER_NAT

    def _confidence(self, match: Match) -> float:
        command = self._model.commands[match.command]
        level = command.level - (command.level - command.noisy_level) * noisiness(match.measures)
        allowed = command.longest * (1 + len(self._digits(match.chains)))
        return match.strength - level - _OVERRUN * max(match.frames * self._frame_seconds / allowed - 1, 0)

    def _digits(self, chains: list[int]) -> str:
        return "".join(str(role) for role in self._model.tables.chain_roles[chains].tolist() if role >= 0)
