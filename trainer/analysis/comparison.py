"""A profile's models side by side, each judged only on takes that it had not learned from."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from device.features.cues import Features
from trainer.fixed_point.assemble import effective_sensitivity
from trainer.fixed_point.scorer import Scorer
from trainer.models.adapted import HeldOut, UserModel
from trainer.profile.decoding import readable_takes
from trainer.profile.folder import Profile, recency
from trainer.settings.table import ProfileError

_LEAST_DROP = 0.03


@dataclass(frozen=True)
class Outcome:
    said: str  # commands go by their folders
    heard: str | None
    accepted: bool

    @property
    def right(self) -> bool:
        return self.heard == self.said

    @property
    def obeyed(self) -> bool:
        return self.right and self.accepted


@dataclass(frozen=True)
class Comparison:
    """Two models' results on the same held-out takes.

    Shares are of takes both right and accepted, with recent takes weighing more.
    """

    present: int  # the models' numbers
    new: int
    takes: int
    shares: tuple[float, float]  # present, new
    by_command: dict[str, tuple[float, float]]  # by name
    worse: bool

    def sentence(self) -> str:
        if not self.takes:
            return f"Models {self.present} and {self.new} cannot be compared until a command has two takes."
        return (
            f"On the same {self.takes} test takes, model {self.new} obeys {self.shares[1]:.0%} and model "
            f"{self.present} {self.shares[0]:.0%}.{' The new one is worse.' if self.worse else ''}"
        )


def outcomes(profile: Profile, model: UserModel) -> dict[Path, Outcome]:
    """The held-out outcome of each take under `model`.

    A take that the model learned from counts as it did in cross-validation; any other is decoded now.
    """
    commands = {command.folder: command for command in profile.settings.commands if not command.digits}
    takes = {path: key for key, command in commands.items() for path in profile.takes(command)}
    results = {path: model.result_of(profile.take_key(path)) for path in takes}
    words = {key: word for key, word in model.words.items() if word.chains}
    if words and (unseen := [path for path in takes if not model.has_learned(profile.take_key(path))]):
        scorer, front_end = Scorer(replace(model, words=words)), model.front_end.open()
        for path, audio in readable_takes(unseen):
            match = scorer(Features.of(audio, front_end))
            results[path] = HeldOut(scorer.keys[match.command], match.strength) if match else HeldOut(None, 0)

    def outcome(said: str, result: HeldOut) -> Outcome:
        key = result.heard or ""
        accepted = key in commands and result.strength > words[key].threshold - effective_sensitivity(commands[key])
        return Outcome(said, result.heard, accepted)

    return {path: outcome(takes[path], result) for path, result in results.items() if result}


def compare(profile: Profile, present: Path, new: Path) -> Comparison:
    before, after = (outcomes(profile, UserModel.load(path)) for path in (present, new))
    paths = [path for path in after if path in before]
    weights, said = recency(paths), np.array([after[path].said for path in paths])
    obeyed = np.array([[side[path].obeyed for path in paths] for side in (before, after)], float)

    def shares(among: np.ndarray) -> tuple[float, float]:
        first, second = obeyed[:, among] @ weights[among] / max(weights[among].sum(), 1e-300)
        return float(first), float(second)

    overall = shares(np.ones(len(paths), bool))
    # One standard error, and not two: a needless warning costs less than a worse model.
    chance = np.linalg.norm((obeyed[1] - obeyed[0]) * weights) / max(weights.sum(), 1e-300)
    by_command = {c.name: shares(said == c.folder) for c in profile.settings.commands if c.folder in said}
    worse = bool(overall[0] - overall[1] > max(chance, _LEAST_DROP))
    return Comparison(int(present.stem), int(new.stem), len(paths), overall, by_command, worse)


def against_present(profile: Profile) -> Comparison | None:
    """Compare the current model with the one on the board, or if none was flashed, with the one before."""
    models = profile.models()
    present = profile.flashed() or (models[-2] if len(models) > 1 else None)
    return compare(profile, present, models[-1]) if present and present != models[-1] else None


def go_back(profile: Profile, number: int) -> Path:
    """Make an earlier model the current one, as a copy, so that going back can be undone too."""
    for path in profile.models():
        if int(path.stem) == number:
            UserModel.load(path)
            return profile.add_model(path.read_bytes())
    raise ProfileError(f"There is no model {number}. `saygo models` lists them.")
