"""Measure learning in use: one take of 20 words, then 100 unlabelled utterances in a simulated room.

The room is that of acceptance.py. Takes 2 to 6 are learned from, and takes 7 to 10 tested, each in three rooms.
"""

import contextlib
import datetime
from pathlib import Path

import numpy as np

from device.recogniser import Recogniser
from tools.common.measuring import Bench, Figures, measure
from tools.recognition.acceptance import Corpora, Voice, load
from trainer.adaptation.adapt import adapt
from trainer.export.export import build
from trainer.learning.learn import Declined, learn
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav


def speaker(data: Corpora, voice: Voice, folder: Path) -> np.ndarray:
    """Before and after: the percentages of errors, of commands obeyed, and of other words accepted."""
    words, rng = sorted(voice)[::2], np.random.default_rng(0)

    def in_room(path: Path) -> np.ndarray:
        return data.room(load(path), rng).astype(np.float32)

    def figures() -> list[float]:
        recogniser = Recogniser(build(profile).model)
        results = [(word, recogniser.classify(audio)) for word, audio in tests]
        own = [(decision.command == word, decision.accepted) for word, decision in results if word in words]
        others = [decision.accepted for word, decision in results if word not in words]
        return [100 * np.mean(flags) for flags in ([not right for right, _ in own], list(map(all, own)), others)]

    profile = Profile.create(folder, words)
    for command in profile.settings.commands:
        profile.add_take(command, data.wav(voice[command.name][0]).read_bytes())
        for path in voice[command.name][1:6]:
            profile.add_recording(profile.review_folder, as_wav(in_room(path)), ".wav", datetime.date.today())
    tests = [(word, in_room(path)) for word in voice for path in voice[word][6:] * (3 if word in words else 1)]
    adapt(profile)
    before = figures()
    with contextlib.suppress(Declined):
        learn(profile)
    return np.array([before, figures()])


def unlabelled(bench: Bench) -> Figures:
    data = Corpora.of(bench)
    results = np.array([speaker(data, voice, bench.scratch / str(n)) for n, voice in enumerate(data.voices("arabic"))])
    figures = {"speakers who got worse": int((results[:, 1, 0] > results[:, 0, 0]).sum())}
    for stage, values in zip(("before", "after"), results.mean(axis=0).round(1).tolist(), strict=True):
        figures |= dict(zip((f"{stage}.errors", f"{stage}.obeyed", f"{stage}.intruders"), values, strict=True))
    return figures


if __name__ == "__main__":
    measure(__doc__, unlabelled)
