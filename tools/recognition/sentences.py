"""Measure commands among other words: spliced sentences, hesitations, pairs, and keywords in real talk."""

import collections
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from device.control.pairing import Pairing, Part
from device.model.actions import THING, VERB
from device.model.file import Model
from device.recogniser import Recogniser
from device.search.decision import Decision
from tools.common.measuring import Bench, Figures, Tally, joined, measure, shares
from tools.recognition.acceptance import RATE, load, pyworld
from tools.recognition.home import Home, Said, User, Utterance, level, trimmed

# Common words of two or more syllables in the talk, none of them a name.
KEYWORDS = (
    *("little", "himself", "before", "without", "always", "never", "again", "music", "people", "another"),
    *("between", "father", "almost", "nothing", "mother", "doctor", "myself", "several", "enough", "something"),
)
_FALSE_PER_HOUR = (1, 5, 10, 20, 50)
_LENIENCE = 10.0

Find = tuple[int, str, float]  # The clip, the word and its score.


def with_rules(model: Model, **changes: object) -> Model:
    rules = tuple(replace(rule, **changes) for rule in model.control.rules)  # type: ignore[arg-type]
    return replace(model, control=replace(model.control, rules=rules))


def accepted(recogniser: Recogniser, audio: np.ndarray) -> list[Decision]:
    blocks = (audio[start : start + RATE].astype(np.float32) for start in range(0, len(audio), RATE))
    return [decision for decision in recogniser.listen(blocks) if decision.accepted]


def heard(user: User, model: Model, utterances: Sequence[Utterance]) -> Iterable[tuple[Said, list[Decision]]]:
    audio, truth = user.track(utterances)
    found = accepted(Recogniser(model), (audio + user.home.data.noise(len(audio), 10**-4.5, user.rng)) * 0.04)
    return ((said, [each for each in found if said.start < each.end < said.end + 1]) for said in truth)


def spliced(user: User, words: Sequence[str], count: int) -> np.ndarray:
    """Later takes of `words`, in order, among `count` words that are no commands, with no gaps."""
    sentence = list(user.rng.choice([word for word in user.voice if word not in user.words], count, replace=False))
    places = sorted(user.rng.choice(count + len(words), len(words), replace=False))
    for place, word in zip(places, words, strict=True):
        sentence.insert(place, word)
    return np.concatenate([trimmed(load(user.voice[word][user.rng.integers(6, 9)])) for word in sentence])


def spliced_sentences(user: User) -> Tally:
    tally: Tally = collections.defaultdict(list)
    utterances: list[Utterance] = [(word, spliced(user, [word], 3)) for word in user.words * 2]
    for said, found in heard(user, with_rules(Model.load(user.model()), anywhere=True), utterances):
        tally["found"].append([each.command for each in found].count(str(said.word)) == 1)
        tally["false"].append(any(each.command != said.word for each in found))
    return tally


def hesitation(user: User, kind: str) -> np.ndarray:
    """A simulated "um" or "uh", drawn out from a vowel of the user's, or a breath."""
    source = trimmed(load(user.voice[user.rng.choice([w for w in user.voice if w not in user.words])][5]))
    seconds = user.rng.uniform(0.25, 0.6)
    if kind == "breath":
        band = signal.butter(2, [500, 3500], "bandpass", fs=RATE, output="sos")
        sound = signal.sosfilt(band, user.rng.standard_normal(int(seconds * RATE))) * np.hanning(int(seconds * RATE))
        return sound / level(sound) * level(source) * 10 ** (-user.rng.uniform(8, 20) / 20)
    f0, times = pyworld.dio(source, RATE)
    spectra, frames = pyworld.cheaptrick(source, f0, times, RATE), int(seconds * 200)
    vowel = int((spectra.sum(axis=1) * (f0 > 0)).argmax())
    closing = np.clip((np.linspace(0, 1, frames) - 0.55) * 10, 0, 1)[:, None] * (kind == "um")
    nasal = 0.3 / (1 + (np.linspace(0, RATE / 2, spectra.shape[1]) / 400) ** 4)
    pitch = max(f0[vowel], 90) * np.linspace(1, 0.9, frames)
    shape = spectra[vowel] * (nasal + 1e-4) ** closing
    sound = pyworld.synthesize(pitch, shape, np.full_like(shape, 0.05), RATE)
    sound *= signal.windows.tukey(len(sound), 0.25)
    return sound / level(sound) * level(source) * 10 ** (-user.rng.uniform(0, 6) / 20)


def beside_hesitations(user: User) -> Tally:
    tally: Tally = collections.defaultdict(list)
    utterances: list[Utterance] = []
    for word in user.voice:
        take, gap = trimmed(load(user.voice[word][6])), np.zeros(RATE // 10)
        utterances.append((("alone", word), take))
        for kind in ("um", "uh", "breath") if word in user.words else ("um",):
            utterances.append(((f"{kind}_before", word), np.concatenate([hesitation(user, kind), gap, take])))
            utterances.append(((f"{kind}_after", word), np.concatenate([take, gap, hesitation(user, kind)])))
    for said, found in heard(user, Model.load(user.model()), utterances):
        case, word, commands = said.word[0], said.word[1], [each.command for each in found]
        tally[case if word in user.words else f"intruder_{case}"].append(
            commands == [word] if word in user.words else bool(commands)
        )
    return tally


def paired_words(user: User) -> Tally:
    """Four of the commands are verbs and five are things. The other eleven stay as commands that stand alone."""
    model, verbs, things = Model.load(user.model()), user.words[0:8:2], user.words[1:10:2]
    kinds = dict.fromkeys(verbs, VERB) | dict.fromkeys(things, THING)
    rules = {rule.command: replace(rule, action=kinds.get(rule.command, "send")) for rule in model.control.rules}
    model = replace(model, control=replace(model.control, rules=tuple(rules.values())))
    utterances: list[Utterance] = [
        (f"{verb} {thing}", spliced(user, order, int(user.rng.integers(3))))
        for verb in verbs
        for thing in things
        for order in ((verb, thing), (thing, verb))
    ]
    tally: Tally = collections.defaultdict(list)
    for said, found in heard(user, model, utterances):
        pairing = Pairing(model.control)
        for each in (each for each in found if each.command in kinds):
            pairing.add(Part(rules[str(each.command)], each.start, each.end, each.confidence), 0)
        outcome = pairing.conclude(math.inf)
        command = outcome.command if outcome else ""
        tally["right"].append(command == said.word)
        tally["wrong"].append(command not in ("", said.word))
        tally["asked"].append(bool(outcome and outcome.question))
    return tally


def saygo_finds(model: Model, clips: Sequence[np.ndarray]) -> list[Find]:
    keen = tuple(replace(command, sensitivity=command.sensitivity + _LENIENCE) for command in model.commands)
    recogniser = Recogniser(replace(model, commands=keen))
    return [(n, str(d.command), d.confidence) for n, clip in enumerate(clips) for d in accepted(recogniser, clip)]


def pocketsphinx_finds(clips: Sequence[np.ndarray], scratch: Path) -> list[Find]:
    import pocketsphinx

    (scratch / "keywords").write_text("".join(f"{word} /1e-25/\n" for word in KEYWORDS))
    decoder, finds = pocketsphinx.Decoder(kws=str(scratch / "keywords"), loglevel="FATAL"), []
    for number, clip in enumerate(clips):
        decoder.start_utt()
        decoder.process_raw((clip * 32767).astype("<i2").tobytes(), full_utt=True)
        decoder.end_utt()
        finds += [(number, segment.word.strip(), segment.prob) for segment in decoder.seg() or []]
    return finds


def marked(finds: Iterable[Find], texts: Sequence[str]) -> list[tuple[float, bool]]:
    """Each find's score, best first, and whether its clip has that word still unclaimed."""
    left = collections.Counter((number, word) for number, text in enumerate(texts) for word in text.split())
    marks = []
    for number, word, score in sorted(finds, key=lambda find: -find[2]):
        left[number, word] -= 1
        marks.append((score, left[number, word] >= 0))
    return marks


def keyword_model(home: Home) -> Model:
    profile = home.data.scratch / "keywords-profile"
    home.saygo.call("saygo", "init", profile, "--words", ",".join(KEYWORDS))
    text = (settings := profile / "profile.toml").read_text()
    settings.write_text(re.sub(r"(?m)^\[\[commands]]$", r"\g<0>\nanywhere = true", text))
    home.saygo.call("saygo", "export", profile, "-o", profile / "model.saygo")
    return Model.load(profile / "model.saygo")


def keywords(bench: Bench) -> Figures:
    home = Home.of(bench)
    rows = home.data.rows("talk")
    clips, texts = [load(path) for path, _, _ in rows], [text for _, _, text in rows]
    hours, spoken = sum(map(len, clips)) / RATE / 3600, sum(t.split().count(w) for t in texts for w in KEYWORDS)
    own = marked(saygo_finds(keyword_model(home), clips), texts)
    figures: Figures = {"spoken": spoken, "hours": round(hours, 2)}
    for name, marks in (("saygo", own), ("pocketsphinx", marked(pocketsphinx_finds(clips, home.data.scratch), texts))):
        right = np.array([mark for _, mark in marks])
        false = np.cumsum(~right) / hours
        figures[f"{name}.missed"] = {n: round(100 - 100 * right[false <= n].sum() / spoken, 1) for n in _FALSE_PER_HOUR}
    usual = [mark for score, mark in own if score > 0]
    figures["saygo.usual"] = {
        "missed": round(100 - 100 * sum(usual) / spoken, 1),
        "false": round(usual.count(False) / hours, 1),
    }
    return figures


def short_words(bench: Bench) -> Figures:
    """False calls and stops an hour in talk, from the templates' own "help" and "stop" with no takes."""
    home = Home.of(bench)
    profile = home.data.scratch / "short"
    home.saygo.call("saygo", "init", profile, "--template", "wheelchair")
    home.saygo.call("saygo", "export", profile, "-o", profile / "model.saygo")
    model, rows = Model.load(profile / "model.saygo"), home.data.rows("talk")
    clips, texts = [load(path) for path, _, _ in rows], [text for _, _, text in rows]
    figures: Figures = {}
    for name, each in (("anywhere", model), ("alone", with_rules(model, anywhere=False))):
        recogniser = Recogniser(each)
        finds = [(n, str(d.command), 0.0) for n, clip in enumerate(clips) for d in accepted(recogniser, clip)]
        for word in ("help", "stop"):
            marks = [mark for _, mark in marked((find for find in finds if find[1] == word), texts)]
            hourly = marks.count(False) * RATE * 3600 / sum(map(len, clips))
            spoken = sum(text.split().count(word) for text in texts)
            figures[f"{name}.{word}"] = {"found": f"{sum(marks)} of {spoken}", "false": round(hourly, 1)}
    return figures


def anywhere(bench: Bench) -> Figures:
    return shares(joined(map(spliced_sentences, Home.of(bench).users("arabic"))))


def hesitations(bench: Bench) -> Figures:
    return shares(joined(map(beside_hesitations, Home.of(bench).users("arabic"))))


def pairs(bench: Bench) -> Figures:
    return shares(joined(map(paired_words, Home.of(bench).users("arabic"))))


if __name__ == "__main__":
    measure(__doc__, anywhere, hesitations, pairs, keywords, short_words)
