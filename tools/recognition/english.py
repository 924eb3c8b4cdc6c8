"""Measure English with no takes: connected digits, and how often commands are obeyed."""

import numpy as np

from tools.common.measuring import Bench, Figures, measure, percent
from tools.recognition.acceptance import COMMANDS, Corpora, Saygo, load, voiced
from trainer.common.edit_distance import edit_distance
from trainer.lexicon.pronounce import DIGITS

_NEW_WORDS = ["print", "process", "project", "signal", "speaker"]


def children(bench: Bench) -> Figures:
    """Connected digits, unadapted. Word accuracy counts insertions as errors."""
    saygo, data = Saygo.of(bench), Corpora.of(bench)
    profile, model = data.scratch / "digits", data.scratch / "digits.saygo"
    saygo.call("saygo", "init", profile, "--words", "number")
    with (profile / "profile.toml").open("a") as settings:
        settings.write('say = ""\ndigits = true\n')
    saygo.call("saygo", "export", profile, "-o", model)
    rows = data.rows("children")
    said = ["".join(str(DIGITS.index(word)) for word in text.split()) for _, _, text in rows]
    heard = [result.get("digits", "") for result in saygo.classify(model, [path for path, _, _ in rows])]
    errors = sum(map(edit_distance, said, heard))
    return {"children.word_accuracy": round(100 - 100 * errors / sum(map(len, said)), 1)}


def obeyed(bench: Bench) -> Figures:
    """How often English commands with no takes are obeyed: the base model's own words, and words new to it."""
    saygo, data, figures = Saygo.of(bench), Corpora.of(bench), {}
    for corpus, words in (("commands", COMMANDS), ("pairs", _NEW_WORDS)):
        model = saygo.enrol({word: [] for word in words})
        tests = [(path, text) for path, _, text in data.rows(corpus) if text in words][::2]
        for condition in ("quiet", "noise", "room"):
            rng, files = np.random.default_rng(0), []
            for number, (path, _) in enumerate(tests):
                audio = load(data.wav(path, "room" if condition == "room" else "quiet"))
                power, loud = voiced(audio)
                audio = audio + (condition == "noise") * data.noise(len(audio), power[loud].mean() / 10, rng)
                files.append(data.save(data.scratch / f"{corpus}-{condition}-{number}.wav", audio))
            results = list(zip(saygo.classify(model, files), (word for _, word in tests), strict=True))
            for name, right in (("obeyed", True), ("wrong", False)):
                flags = [result["accepted"] and (result["command"] == word) == right for result, word in results]
                figures[f"{corpus}.{condition}.{name}"] = percent(flags)
    return figures


if __name__ == "__main__":
    measure(__doc__, children, obeyed)
