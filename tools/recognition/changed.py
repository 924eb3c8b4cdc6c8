"""Score Saygo on a voice that is not as it was recorded: upset, tired, on another day, or halting."""

import collections
import itertools
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from device.model.file import Model
from device.storage import write_atomically
from tools.common.measuring import Bench, Figures, Tally, measure
from tools.recognition import home
from tools.recognition.acceptance import RATE, Result, load, pyworld, voiced
from tools.recognition.home import Home, User

URGENT = {"help": "alarm", "stop": "stop"}
EVEN = ("plain", "later")  # The other manners are "upset", tiredness among them.


class Clip(NamedTuple):
    word: str
    manner: str
    path: Path


def in_its_room(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The clip with 1.2 s of its own background on each side, so that its edges are no event."""
    power = ndimage.uniform_filter1d(audio**2, 2048)[1024:-1024]
    quietest = audio[power.argmin() :][:2048]
    spectrum = np.abs(np.fft.rfft(quietest * np.hanning(2048)))
    length = int(1.2 * RATE)
    shape = np.interp(np.linspace(0, 1024, length + 1), np.arange(1025), spectrum)
    noise = np.fft.irfft(shape * np.exp(2j * np.pi * rng.random(length + 1)))
    noise *= min(quietest.std(), home.level(audio) / 20) / (noise.std() + 1e-12)
    return np.concatenate((noise[:length], audio, noise[length:]))


def heard(house: Home, model: Path, utterances: Sequence[np.ndarray]) -> list[list[Result]]:
    """Play the utterances one after another; return every decision that `listen` gives for each."""
    rng = np.random.default_rng(0)
    pieces = [in_its_room(audio, rng) for audio in utterances]
    ends, audio = np.cumsum([len(piece) for piece in pieces]) / RATE, np.concatenate(pieces)
    path = house.data.save(house.data.scratch / f"{model.stem}.wav", audio + rng.normal(0, 3e-5, len(audio)))
    found: list[list[Result]] = [[] for _ in pieces]
    for event in house.saygo.decisions(model, path):
        found[min(np.searchsorted(ends, (event["start"] + event["end"]) / 2), len(found) - 1)].append(event)
    return found


def obeyed(events: Sequence[Result]) -> list[str]:
    return [event["command"] for event in events if event["accepted"]]


def asked(events: Sequence[Result]) -> list[str]:
    return [event["command"] for event in events if event.get("reason") == "unsure"]


def in_turn(takes: Iterable[Clip]) -> list[Clip]:
    """Order takes so that a word seldom follows itself, which would be a second try."""
    by_word = collections.defaultdict(list)
    for take in takes:
        by_word[take.word].append(take)
    ordered = [take for row in itertools.zip_longest(*by_word.values()) for take in row if take]
    return [take for take, last in zip(ordered, [None, *ordered], strict=False) if not last or last.word != take.word]


class Speaker:
    """One person of the `changed` corpus. Up to two of their words stay out of the model, as intruders."""

    def __init__(self, house: Home, name: str, takes: list[Clip]) -> None:
        self.house, self.name, self.takes = house, name, takes
        counts = collections.Counter(take.word for take in takes if take.manner == "plain")
        self.count = min(3, max(counts.values()))
        words = [word for word in counts if counts[word] >= self.count]
        words.sort(key=lambda word: (word not in URGENT, zlib.crc32(f"{name}{word}".encode())))
        self.words = sorted(words[: max(len(words) - 2, 4)])

    def of(self, word: str, manner: str) -> list[Clip]:
        return [take for take in self.takes if (take.word, take.manner) == (word, manner)]

    def enrolled(self, kind: str) -> dict[str, list[Clip]]:
        """Plain takes, or for `ways` as many in all, with the first of each upset manner among them."""
        manners = sorted({take.manner for take in self.takes} - set(EVEN)) if kind == "ways" else []
        return {
            word: ([take for manner in manners for take in self.of(word, manner)[:1]] + self.of(word, "plain"))[
                : self.count
            ]
            for word in self.words
        }

    def tests(self, kind: str) -> list[Clip]:
        used = {take for name in ("plain", kind) for takes in self.enrolled(name).values() for take in takes}
        return in_turn(take for take in self.takes if take not in used)

    def model(self, kind: str) -> Path:
        path, saygo = self.house.models / f"{self.name}-{kind}.saygo", self.house.saygo
        if not path.exists():
            made = saygo.enrol(
                {
                    word: [self.house.data.wav(take.path) for take in takes]
                    for word, takes in self.enrolled(kind).items()
                }
            )
            if kind == "urgent":
                settings = made.parent / "profile" / "profile.toml"
                text = settings.read_text()
                for word, action in URGENT.items():
                    text = text.replace(f'name = "{word}"\n', f'name = "{word}"\naction = "{action}"\n')
                settings.write_text(text)
                saygo.call("saygo", "export", settings.parent, "-o", made)
            write_atomically(path, made.read_bytes())
        return path

    def hears(self, kind: str, takes: Sequence[Clip]) -> Iterator[tuple[Clip, list[Result]]]:
        return zip(takes, heard(self.house, self.model(kind), [load(take.path) for take in takes]), strict=True)


def speakers(house: Home) -> list[Speaker]:
    takes = collections.defaultdict(list)
    for path, name, word in house.data.rows("changed"):
        takes[name].append(Clip(word, path.name.split("_")[0], path))
    found = (Speaker(house, name, own) for name, own in sorted(takes.items()))
    groups = itertools.groupby(
        (speaker for speaker in found if len(speaker.words) >= 3), lambda speaker: speaker.name[:2]
    )
    return [speaker for _, group in groups for speaker in list(group)[: house.data.speakers]]


def speaker_manners(speaker: Speaker) -> Tally:
    tally: Tally = collections.defaultdict(list)
    for take, events in speaker.hears("plain", speaker.tests("plain")):
        if take.word not in speaker.words:
            tally["manners.intruder"].append(bool(obeyed(events)))
            continue
        tally[f"{take.manner}.hit"].append(obeyed(events) == [take.word])
        tally["manners.wrong"].append(any(command != take.word for command in obeyed(events)))
        if take.manner not in EVEN:
            tally["upset.hit"].append(obeyed(events) == [take.word])
            tally["upset.hit_or_asked"].append((obeyed(events) or asked(events)) == [take.word])
    manners = sorted({take.manner for take in speaker.takes} - set(EVEN))
    if pairs := [own for manner in manners for word in speaker.words if len(own := speaker.of(word, manner)[:2]) == 2]:
        tries = list(speaker.hears("plain", [take for pair in pairs for take in pair]))
        for (take, first), (_, second) in zip(tries[::2], tries[1::2], strict=True):
            tally["upset.hit_in_two"].append(set(obeyed(first + second)) == {take.word})
    return tally


def speaker_ways(speaker: Speaker) -> Tally:
    tally: Tally = collections.defaultdict(list)
    if any(take.manner not in EVEN for take in speaker.takes):
        for take, events in speaker.hears("ways", speaker.tests("ways")):
            if take.word in speaker.words:
                tally["ways.hit"].append(obeyed(events) == [take.word])
            else:
                tally["ways.intruder"].append(bool(obeyed(events)))
    return tally


def speaker_urgent(speaker: Speaker) -> Tally:
    tally: Tally = collections.defaultdict(list)
    if set(URGENT) & set(speaker.words):
        for take, events in speaker.hears("urgent", speaker.tests("urgent")):
            if take.word in URGENT and take.word in speaker.words and take.manner not in EVEN:
                tally["urgent.hit"].append(take.word in obeyed(events))
            elif take.word != "help" and "help" in speaker.words:
                tally["urgent.false_alarm"].append("help" in obeyed(events))
    return tally


def blocked(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A stammer's block: silence at the faintest moment near the middle of the word."""
    power, loud = voiced(audio)
    first, last = np.quantile(np.flatnonzero(loud), (0.3, 0.7)).astype(int)
    cut, ramp = first + power[first:last].argmin(), np.linspace(0, 1, 160)
    head, tail = audio[:cut].copy(), audio[cut:].copy()
    head[-160:] *= ramp[::-1]
    tail[:160] *= ramp
    return np.concatenate((head, np.zeros(int(rng.uniform(0.3, 0.7) * RATE)), tail))


def drawn_out(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The loudest 80 ms of the word, held for 0.5 to 1 s more by a vocoder."""
    f0, times = pyworld.dio(audio, RATE)
    spectra, breath = pyworld.cheaptrick(audio, f0, times, RATE), pyworld.d4c(audio, f0, times, RATE)
    peak = int(np.clip(ndimage.uniform_filter1d(spectra.sum(axis=1), 16).argmax(), 8, len(f0) - 9))
    held = np.linspace(peak - 8, peak + 8, int(rng.uniform(116, 216))).astype(int)
    frames = np.concatenate((np.arange(peak - 8), held, np.arange(peak + 9, len(f0))))
    return pyworld.synthesize(f0[frames], spectra[frames], breath[frames], RATE)


def user_uneven(user: User) -> Tally:
    tally: Tally = collections.defaultdict(list)
    for name, change in (("block", blocked), ("drawn_out", drawn_out)):
        said = [(word, change(load(paths[6]), user.rng)) for word, paths in user.voice.items()]
        for (word, _), events in zip(said, heard(user.home, user.model(), [audio for _, audio in said]), strict=True):
            if word in user.words:
                tally[f"{name}.hit"].append(obeyed(events) == [word])
                tally["uneven.wrong"].append(any(command != word for command in obeyed(events)))
            else:
                tally["uneven.intruder"].append(bool(obeyed(events)))
    return tally


def user_strict(user: User) -> Tally:
    """The user's commands and three other people's, with `own_voice_only`."""
    model, path = Model.load(user.model()), user.home.data.scratch / f"{user.corpus}{user.number}-strict.saygo"
    path.write_bytes(replace(model, control=replace(model.control, own_voice_only=True)).to_bytes())
    others = [voice for voice in user.home.data.voices(user.corpus) if voice != user.voice][:3]
    said = [(word, voice) for voice in (user.voice, *others) for word in user.words]
    tally: Tally = collections.defaultdict(list)
    for (word, voice), events in zip(said, heard(user.home, path, [load(v[w][6]) for w, v in said]), strict=True):
        if voice is user.voice:
            tally["own_voice_only.hit"].append(obeyed(events) == [word])
        else:
            tally["own_voice_only.other_voices"].append(bool(obeyed(events)))
    return tally


def manners(bench: Bench) -> Figures:
    return home.pooled(home.tallied(speaker_manners, speakers(Home.of(bench))))


def ways(bench: Bench) -> Figures:
    return home.pooled(home.tallied(speaker_ways, speakers(Home.of(bench))))


def urgent(bench: Bench) -> Figures:
    return home.pooled(home.tallied(speaker_urgent, speakers(Home.of(bench))))


def uneven(bench: Bench) -> Figures:
    return home.pooled(home.tallied(user_uneven, Home.of(bench).users("arabic", "pairs")))


def strict(bench: Bench) -> Figures:
    return home.pooled(home.tallied(user_strict, Home.of(bench).users("arabic", "pairs")))


def idle(bench: Bench) -> Figures:
    """Half an hour of television, in which nobody gives a command."""
    house = Home.of(bench)
    path = house.data.save(
        house.data.scratch / "television.wav", 0.02 * house.television(1800 * RATE, np.random.default_rng(0))
    )
    models = [speaker.model("plain") for speaker in speakers(house)[::3]]
    events = [event for model in models for event in house.saygo.decisions(model, path)]
    return {
        f"television.{count.__name__}_per_hour": round(2 * len(count(events)) / len(models), 2)
        for count in (obeyed, asked)
    }


if __name__ == "__main__":
    measure(__doc__, manners, ways, urgent, uneven, idle, strict)
