"""Cross-validation on the takes, decoded by the board's own integer search."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from device.audio.format import RATE
from device.features.cues import Features
from device.features.frontend import Frames, frame_samples
from device.model.tables import SCORE_PER_NAT
from device.search.decoder import Decoder
from device.search.second_look import OUTSIDE
from device.search.stretch import Stretch, timbre_of
from device.search.verdict import Arbiter, Decision, Match
from trainer.adaptation.enrolment import Enrolment, Takes
from trainer.adaptation.method import Candidate
from trainer.adaptation.norms import with_norms
from trainer.adaptation.takes import Take
from trainer.base_model import BaseModel
from trainer.export.assemble import assemble
from trainer.export.quantise import any_of
from trainer.profile.settings import Command, Settings
from trainer.user_model import UserModel, Word

_FOLDS = 3
_TESTED_COPIES = 2
_NEVER = -(2**24)


def fit(enrolment: Enrolment, candidate: Candidate) -> UserModel:
    fitted, projection, quiet = candidate.fit(enrolment), enrolment.projection, enrolment.quiet
    if fitted.transform:
        matrix, offset = fitted.transform
        projection, quiet = projection.then(matrix, offset), quiet @ matrix + offset
    base, loop, words = enrolment.base, enrolment.loop, {}
    for key, chains in fitted.chains.items():
        if chains and base.verifier:
            chains = with_norms(chains, enrolment.lessons[key].takes, projection, any_of(np.vstack((quiet, loop))))
        if chains:
            words[key] = Word(chains, allowance=fitted.allowances.get(key, 0.0))
    model = UserModel(base.front_end, projection, quiet, loop, words, verifier=base.verifier)
    return replace(model, method=str(candidate), reranker=fitted.reranker)


class Judge:
    """Scores frames against a model's words, short of the thresholds."""

    def __init__(self, model: UserModel, stops: Collection[str] = ()) -> None:
        self.keys = list(model.words)
        commands = (Command(key, key, "", action="stop" if key in stops else "send") for key in self.keys)
        self._board = assemble(model, Settings(tuple(commands)))
        self._tables = self._board.tables
        self._arbiter = Arbiter(self._board, frame_samples(self._board.front_end) / RATE)

    def __call__(self, clip: Features | Frames, *, without: str | None = None) -> Match | None:
        """Leaving out the word that was said makes it an intruder in the user's own voice."""
        stretch = Stretch.whole(self._tables, clip)
        if without is not None:
            stretch.scores[:, self._tables.state_owners == self.keys.index(without)] = _NEVER
        match = self._arbiter.match(stretch)
        return None if match is None or self.keys[match.command] == without else match

    def totals(self, clip: Features) -> np.ndarray:
        """Each word's score, in nats for each frame of the best one."""
        match = self(clip)
        return np.zeros(len(self.keys)) if match is None else match.totals / (SCORE_PER_NAT * match.frames)

    def path(self, clip: Features, match: Match) -> tuple[int, np.ndarray]:
        """Which of its word's chains the match took, and each frame's node in it, or -1."""
        first = int(np.argmax(self._tables.chain_commands == match.command))
        around = (match.first, len(clip.frames) - match.end)
        return match.chains[0] - first, np.pad(match.path, around, constant_values=OUTSIDE)

    def lead(self, clip: Features, said: str) -> float:
        """Of that word over its best rival, in nats a frame. Only its sign is sure if it is not among the first two."""
        match = self(clip)
        return 0.0 if match is None else match.lead if self.keys[match.command] == said else -match.lead

    def utterances(self, clip: Features) -> list[Decision]:
        """As the board would hear a stream. No level is set, so each confidence is the match's strength."""
        decoder = Decoder(self._board, timbre_of(clip))
        return decoder.push(clip) + decoder.finish()


@dataclass(frozen=True, eq=False)
class Trial:
    """One held-out take, or a varied copy of it."""

    said: str
    take: Take
    copy: bool
    heard: str | None
    runner_up: str | None
    strength: float
    margin: float

    @property
    def right(self) -> bool:
        return self.heard == self.said


class CrossValidation:
    """Holds out takes of each command that has two or more. With none such, there are no trials."""

    def __init__(self, base: BaseModel, texts: Mapping[str, str], takes: Takes, probe: Takes | None = None) -> None:
        self._folds = []
        self._trials: dict[tuple[Candidate, int], list[Trial]] = {}
        for fold in range(_FOLDS):
            held = {key: own[fold::_FOLDS] for key, own in takes.items() if len(own) > max(fold, 1)}
            if held:
                kept = {key: [take for take in own if take not in held.get(key, ())] for key, own in takes.items()}
                self._folds.append((Enrolment.of(base, texts, kept, probe), held))

    def trials(self, candidate: Candidate) -> list[Trial]:
        return [trial for fold in range(len(self._folds)) for trial in self._fold_trials(candidate, fold)]

    def _fold_trials(self, candidate: Candidate, fold: int) -> list[Trial]:
        if (candidate, fold) not in self._trials:
            enrolment, held = self._folds[fold]
            judge = Judge(fit(enrolment, candidate))
            self._trials[candidate, fold] = [
                _trial(judge, key, take, clip)
                for key, takes in held.items()
                for take in takes
                for clip in (take, *take.copies[:_TESTED_COPIES])
            ]
        return self._trials[candidate, fold]

    def choose(self, candidates: Sequence[Candidate]) -> Candidate:
        """A later candidate must win by more than chance, or so few takes would pick one at random."""
        best, best_trials = candidates[0], self.trials(candidates[0])
        for candidate in candidates[1:]:
            bar = 1 if candidate.method == best.method else 2  # Deviations of a sign test.
            errors = np.array([not trial.right for trial in best_trials])
            if errors.sum() <= bar**2:
                continue  # Even a perfect score could not clear the bar.
            challenger, holder = (sum(t.right for t in self._fold_trials(c, 0)) for c in (candidate, best))
            if challenger < holder:
                continue  # Behind after one fold, it is not worth the caregiver's wait.
            trials = self.trials(candidate)
            others = np.array([not trial.right for trial in trials])
            wins, losses = (errors & ~others).sum(), (others & ~errors).sum()
            if wins - losses > bar * np.sqrt(wins + losses):
                best, best_trials = candidate, trials
        return best


def _trial(judge: Judge, said: str, take: Take, clip: Features) -> Trial:
    match, copy = judge(clip), clip is not take
    if match is None:
        return Trial(said, take, copy, None, None, -np.inf, 0.0)
    return Trial(said, take, copy, judge.keys[match.command], judge.keys[match.runner_up], match.strength, match.margin)
