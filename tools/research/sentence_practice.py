"""Measure how the studio's sentence practice finds and verifies words, on read sentences."""

import csv
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from device.audio.files import read_clip
from device.audio.format import RATE
from tools.common.measuring import Bench, Figures, measure
from trainer.analysis.keywords import OUTCOMES, KeywordFinder
from trainer.lexicon.pronounce import words_of
from trainer.profile.folder import Profile
from trainer.studio.answering import MAX_ANSWER_SECONDS

_SENTENCES = 40
_SAID, _ABSENT = 3, 6
_LEAST_LETTERS = 5


def _long_words(text: str) -> list[str]:
    return sorted({word for word in words_of(text) if len(word) >= _LEAST_LETTERS and word.isalpha()})


def finding(bench: Bench) -> Figures:
    table, rng = bench.test_corpora / "talk.csv", np.random.default_rng(0)
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    vocabulary = _long_words(" ".join(row["text"] for row in rows))
    said: Counter[str] = Counter()
    absent: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        profile = Profile.create(Path(scratch), ["stop"])
        for row in (rows[number] for number in rng.permutation(len(rows))):
            audio, own = read_clip(table.parent / row["path"], max_seconds=60), _long_words(row["text"])
            if len(audio) > MAX_ANSWER_SECONDS * RATE or len(own) < _SAID:
                continue
            others = [word for word in vocabulary if word not in row["text"]]
            words = [*rng.choice(own, _SAID, replace=False), *rng.choice(others, _ABSENT, replace=False)]
            found = KeywordFinder(profile, list(map(str, words))).find(audio)
            said.update(keyword.outcome for keyword in found[:_SAID])
            absent.update(keyword.outcome for keyword in found[_SAID:])
            if said.total() == _SENTENCES * _SAID:
                break
    return {name: {each: own[each] for each in OUTCOMES} for name, own in (("said", said), ("not said", absent))}


if __name__ == "__main__":
    measure(__doc__, finding)
