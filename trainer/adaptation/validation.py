"""Cross-validation on the takes, decoded by the board's own integer search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from device.features.frontend import Frames
from device.model.file import Search
from device.model.tables import SCORE_PER_NAT
from device.search.decoder import Decoder
from device.search.scoring import score
from device.search.second_look import path_through
from device.search.verdict import Decision, Match
from trainer.adaptation.enrolment import Enrolment, Takes
from trainer.adaptation.method import Candidate
from trainer.adaptation.takes import Take
from trainer.base_model import BaseModel
from trainer.export.assemble import assemble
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
    words = {
        key: Word(chains, allowance=fitted.allowances.get(key, 0.0)) for key, chains in fitted.chains.items() if chains
    }
    front_end, loop = enrolment.base.front_end, enrolment.loop
    return UserModel(front_end, projection, quiet, loop, words, method=str(candidate), reranker=fitted.reranker)


class Judge:
    """Scores frames against a model's words, short of the thresholds."""

    def __init__(self, model: UserModel) -> None:
        self.keys = list(model.words)
        board = assemble(model, Settings(tuple(Command(key, key, "") for key in self.keys)))
        self._tables, self._decoder = board.tables, Decoder(board)

    def __call__(self, frames: Frames, *, without: str | None = None) -> Match | None:
        """Leaving out the word that was said makes it an intruder in the user's own voice."""
        scores = score(self._tables, frames)
        if without is not None:
            scores[:, self._tables.state_owners == self.keys.index(without)] = _NEVER
        match = self._decoder.match(scores)
        return None if match is None or self.keys[match.command] == without else match

    def totals(self, frames: Frames) -> np.ndarray:
        """Each word's score, in nats for each frame of the best one."""
        match = self(frames)
        return np.zeros(len(self.keys)) if match is None else match.totals / (SCORE_PER_NAT * match.fit.frames)

    def path(self, frames: Frames, match: Match) -> tuple[int, np.ndarray]:
        """Which of its word's chains the match took, and each frame's node in it, or -1."""
        first = int(np.argmax(self._tables.chain_commands == match.command))
        return match.chains[0] - first, path_through(score(self._tables, frames), self._tables, Search(), match.chains)[
            1
        ]

    def lead(self, frames: Frames, said: str) -> float:
        """Of that word over its best rival, in nats a frame. Only its sign is sure if it is not among the first two."""
        match = self(frames)
        return 0.0 if match is None else match.lead if self.keys[match.command] == said else -match.lead

    def utterances(self, frames: Frames) -> list[Decision]:
        """As the board would hear a stream. No level is set, so each confidence is the match's strength."""
        self._decoder.reset()
        return self._decoder.push(frames) + self._decoder.finish()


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
                _trial(judge, key, take, frames)
                for key, takes in held.items()
                for take in takes
                for frames in (take.frames, *(copy.frames for copy in take.copies[:_TESTED_COPIES]))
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


def _trial(judge: Judge, said: str, take: Take, frames: Frames) -> Trial:
    match, copy = judge(frames), frames is not take.frames
    if match is None:
        return Trial(said, take, copy, None, None, -np.inf, 0.0)
    return Trial(said, take, copy, judge.keys[match.command], judge.keys[match.runner_up], match.strength, match.margin)
