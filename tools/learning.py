"""Measure learning in use: one take of 20 words, then 100 unlabelled utterances in a simulated room.

    pip install -e ".[scorers]"
    python -m tools.learning CORPORA

The room is that of acceptance.py. Takes 2 to 6 are learned from, and takes 7 to 10 tested, each in three rooms.
"""

import argparse
import datetime
import tempfile
from pathlib import Path

import numpy as np

from device.recogniser import Recogniser
from tools.acceptance import Corpora, Voice, load
from tools.speech import subfolder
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
    try:
        print(learn(profile))
    except Declined as reason:
        print(reason)
    return np.array([before, figures()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    corpora, results = subfolder(parser.parse_args().corpora, "eval"), []
    with tempfile.TemporaryDirectory() as scratch:
        data = Corpora(corpora, Path(scratch), 10)
        for number, voice in enumerate(data.voices("arabic"), 1):
            results.append(speaker(data, voice, Path(scratch, str(number))))
            print(f"speaker {number}: errors, obeyed, intruders", *results[-1].round(1), flush=True)
    print("all:", *np.mean(results, axis=0).round(1), "even-numbered:", *np.mean(results[1::2], axis=0).round(1))


if __name__ == "__main__":
    main()
