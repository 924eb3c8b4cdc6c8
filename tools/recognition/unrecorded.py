"""Measure what takes of some words do for commands that were never recorded.

The synthetic voices are eSpeak's, each with its own consistent substitutions.
"""

import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from device.audio.format import RATE, Audio
from device.recogniser import Recogniser
from tools.common.measuring import Bench, Figures, measure
from tools.common.speech import by_speaker, load
from trainer.adaptation.adapt import adapt
from trainer.export.export import build
from trainer.lexicon.espeak import speak
from trainer.lexicon.phones import PHONES
from trainer.lexicon.pronounce import DIGITS, transcriptions
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

_ESPEAK = "A: a V O: aU @ aI E 3: eI I i: oU OI U u: b tS d D f g h dZ k l m n N p r s S t T v w j z Z"
_NAMES = dict(zip(PHONES, _ESPEAK.split(), strict=True))
RECORDED = "kitchen garden window music radio shower curtain louder phone sleep cancel fridge table chair door tv"
UNRECORDED = "left right light call cold stop back go slow fast lock clock read play fan news close open shut help"
VOICES = {
    "en-us": "K T, G D, S TH, R W, L Y",  # fronting and gliding
    "en-us+f2": "F P, S T, SH T, V B, Z D, CH T, L W, R W",  # stopping
    "en-us+m3": "P M, B M, T N, D N, K NG, S HH, F HH",  # nasal escape
    "en-us+f4": "IY EH, AY AE, EY EH, OW AH, UW AH, AO AH, K G, T D, P B",  # centralised vowels, and voicing
}


def mispronounced(word: str, voice: str, seed: int) -> Audio:
    changes, rng = dict(pair.split() for pair in VOICES[voice].split(",")), np.random.default_rng(seed)
    sounds = "|".join(_NAMES[changes.get(phone, phone)] for phone in transcriptions(word)[0])
    pace, pitch = int(rng.integers(100, 150)), int(rng.integers(35, 65))
    audio = np.pad(0.5 * speak(f"[['{sounds}]]", voice=voice, words_per_minute=pace, pitch=pitch), RATE // 3)
    return audio + 1e-3 * rng.standard_normal(len(audio), np.float32)


def errors(takes: Mapping[str, Sequence[Audio]], tests: Mapping[str, Sequence[Audio]]) -> Counter[str]:
    """Before and after `saygo adapt`. All the words of `tests` are commands, and those of `takes` are recorded."""
    counts = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        profile = Profile.create(Path(folder), list(tests))
        for stage in ("base", "adapted"):
            if stage == "adapted":
                for command in profile.settings.commands:
                    for audio in takes.get(command.name, ()):
                        profile.add_take(command, as_wav(audio))
                counts[adapt(profile).method.rpartition(" by ")[2]] += 1
            recogniser = Recogniser(build(profile).model)
            for word, audio in [(text, clip) for text in tests for clip in tests[text]]:
                decision, kind = recogniser.classify(audio), "recorded" if word in takes else "unrecorded"
                counts[f"{kind} tests"] += stage == "base"
                counts[f"{kind}, {stage}: errors"] += decision.command != word
                counts[f"{kind}, {stage}: obeyed"] += decision.command == word and decision.accepted
                counts[f"{kind}, {stage}: wrongly accepted"] += decision.command != word and decision.accepted
    return counts


def digits(bench: Bench) -> Figures:
    total = Counter[str]()
    for voice in by_speaker(bench.test_corpora / "digits.csv"):
        audio = {word: list(map(load, voice[word])) for word in DIGITS}
        for some in (DIGITS[::2], DIGITS[1::2], DIGITS[:5], DIGITS[5:]):
            total.update(errors({w: audio[w][:5] for w in some}, {w: audio[w][5 * (w in some) :] for w in DIGITS}))
    return dict(total)


def renamed(bench: Bench) -> Figures:
    """Half of the digits are recorded under other names, so their takes sound nothing like their spelling."""
    total = Counter[str]()
    for voice in by_speaker(bench.test_corpora / "digits.csv"):
        audio = {word: list(map(load, voice[word])) for word in DIGITS}
        own = {name: audio[word] for name, word in zip(RECORDED.split(), DIGITS[::2], strict=False)}
        tests = {name: clips[5:] for name, clips in own.items()} | {word: audio[word] for word in DIGITS[1::2]}
        total.update(errors({name: clips[:5] for name, clips in own.items()}, tests))
    return dict(total)


def synthetic(_: Bench) -> Figures:
    total = Counter[str]()
    for voice in VOICES:
        takes = {word: [mispronounced(word, voice, seed) for seed in range(2)] for word in RECORDED.split()}
        words = [*takes, *UNRECORDED.split()]
        tests = {word: [mispronounced(word, voice, seed) for seed in range(10, 15)] for word in words}
        total.update(errors(takes, tests))
    return dict(total)


if __name__ == "__main__":
    measure(__doc__, digits, renamed, synthetic)
