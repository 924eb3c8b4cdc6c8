"""`saygo learn`: self-training on a profile's unreviewed utterances, and the checks that keep it from doing harm."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from device.errors import AudioError
from device.features.frontend import Frames
from firmware_bridge.errors import SaygoError
from trainer.adaptation.adapt import base_of
from trainer.adaptation.calibration import talk_floors
from trainer.adaptation.self_training import BUFFER, SURE, guess, self_train
from trainer.adaptation.takes import Studier
from trainer.adaptation.validation import Judge
from trainer.export.export import build
from trainer.profile.decoding import read_recording
from trainer.profile.folder import MAX_TAKE_SECONDS, Profile, listing
from trainer.user_model import UserModel

MOST_ERRORS = 0.3  # Above this, Saz's speakers gained little or got worse.
_LEAST_SURE = 0.5
_STOP_COPIES = 4


class Declined(SaygoError):
    """Learning would be unsafe for this user. The model stays as it is."""


def learn(profile: Profile) -> str:
    """Add a model to the profile, and say what was done."""
    if (source := build(profile).source) is None:
        raise SaygoError(f"{profile.path} has not been adapted. Run `saygo adapt` first.")
    model, base = UserModel.load(source), base_of(profile)
    commands = [command for command in profile.settings.commands if not command.digits]
    studier = Studier(replace(base, front_end=model.front_end))
    paths = [path for path in listing(profile.review_folder) if path.name not in model.learned]
    stops = {command.folder for command in commands if command.rule.action == "stop"}
    with threadpool_limits(1):
        utterances = _frames(studier, paths)
        if len(utterances) < BUFFER or not commands:
            raise Declined(
                f"There are {len(utterances)} new utterances, and it takes {BUFFER}. Run `saygo board pull`."
            )
        takes = {c.folder: _frames(studier, profile.takes(c), _STOP_COPIES * (c.folder in stops)) for c in commands}
        said = {path.name: command.folder for command in commands for path in profile.takes(command)}
        mistakes = [result.heard != said[name] for name, result in model.held_out.items() if result and name in said]
        plain = replace(model, words={command.folder: model.words[command.folder] for command in commands})
        learned, count = learn_safely(plain, utterances, takes, stops, mistakes, base.background)
    names = (*model.learned, *(path.name for path in paths))
    path = profile.add_model(replace(model, words=model.words | learned.words, learned=names).to_bytes())
    return f"Model {int(path.stem)} is model {int(source.stem)}, taught by {count} of {len(utterances)} utterances."


def learn_safely(
    model: UserModel,
    utterances: Sequence[Frames],
    takes: Mapping[str, Sequence[Frames]],
    stops: Collection[str],
    mistakes: Sequence[bool],
    talk: Sequence[Frames],
) -> tuple[UserModel, int]:
    """`mistakes` are those of held-out takes. Since there may be none, doubtful utterances count against it too."""
    before = Judge(model)
    sure = [found is not None and found.confidence >= SURE for found in (guess(before, model, u) for u in utterances)]
    if np.mean(mistakes or [False]) > MOST_ERRORS or np.mean(sure) < _LEAST_SURE:
        raise Declined(
            "Saygo mishears this user too often to learn unaided: it would learn its own mistakes. "
            "Review the utterances in `saygo studio`, or record more takes."
        )
    learned, count = self_train(model, utterances, frozen=stops)
    after, words = Judge(learned), dict(learned.words)
    floors = talk_floors(after, talk)
    for key, word in words.items():
        old, new = (np.array([_strength(judge, frames, key) for frames in takes[key]]) for judge in (before, after))
        if key in stops:  # Its states are unchanged, but its rivals' are not, so it gets back what it lost to them.
            change = min((new[old > -np.inf] - old[old > -np.inf]).tolist(), default=0.0)
            level, noisy_level = word.level + min(change, 0), word.noisy_level + min(change, 0)
        else:
            level, noisy_level = (max(each, floors.get(key, each)) for each in (word.level, word.noisy_level))
        if level == -np.inf or ((old > word.level) & (new <= level)).any():
            raise Declined(
                "After learning, a take that Saygo obeys now would be missed. Review the utterances instead."
            )
        words[key] = replace(word, level=level, noisy_level=noisy_level)
    return replace(learned, words=words), count


def _strength(judge: Judge, frames: Frames, key: str) -> float:
    match = judge(frames)
    return match.strength if match and judge.keys[match.command] == key else -np.inf


def _frames(studier: Studier, paths: Sequence[Path], copies: int = 0) -> list[Frames]:
    found = []
    for path in paths:
        with contextlib.suppress(AudioError):
            audio = read_recording(path, max_seconds=MAX_TAKE_SECONDS)
            found.append(studier.frames(audio))
            if copies:
                found += [copy.frames for copy in studier.with_copies(studier.take(path, audio), audio, copies).copies]
    return found
