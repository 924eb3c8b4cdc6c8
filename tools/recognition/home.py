"""Score Saygo as it is lived with: unsegmented audio, a television on, a voice that changes."""

import collections
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import numpy as np
from scipy import signal

from device.storage import write_atomically
from tools.common.measuring import Bench, Figures, Tally, joined, measure, percent, shares
from tools.recognition.acceptance import RATE, Change, Corpora, Result, Saygo, Voice, load, pyworld, slurred, voiced

TAKES = 3
# Five have a near-rhyme.
PAIRS = ["shuzi", "yuyan", "zhongguo", "beijing", "shanghai", "fudan", "speech", "signal", "print", "close"]

Label = str | tuple[str, ...]  # A word, or words run together.
Utterance = tuple[Label, np.ndarray]
_Person = TypeVar("_Person")


class Said(NamedTuple):
    word: Label
    start: float
    end: float


Track = tuple[np.ndarray, list[Said]]


def level(audio: np.ndarray) -> float:
    power, loud = voiced(audio)
    return np.sqrt(power[loud].mean())


def trimmed(audio: np.ndarray) -> np.ndarray:
    power, _ = voiced(audio)
    first, last = np.flatnonzero(power > max(power.max() / 300, min(4 * np.quantile(power, 0.1), power.max() / 10)))[
        [0, -1]
    ]
    return audio[max(first - 400, 0) : last + 400]


def whispered(audio: np.ndarray, _: np.random.Generator) -> np.ndarray:
    f0, times = pyworld.dio(audio, RATE)
    spectra = pyworld.cheaptrick(audio, f0, times, RATE) * np.minimum(np.linspace(0.02, 8, 513), 1) ** 2
    return pyworld.synthesize(0 * f0, spectra, np.ones_like(spectra), RATE)


class Home:
    """Voices, rooms and a television; each user's model is made once."""

    def __init__(self, data: Corpora, saygo: Saygo, models: Path) -> None:
        self.data, self.saygo, self.models = data, saygo, models
        self.rooms = [load(path) for path, _, _ in data.rows("rooms")]
        self.talk = [path for path, _, _ in data.rows("talk")]

    @classmethod
    def of(cls, bench: Bench) -> Self:
        return cls(Corpora.of(bench), Saygo.of(bench), bench.kept("models"))

    def users(self, *corpora: str) -> list["User"]:
        return [
            User(self, corpus, number, voice)
            for corpus in corpora
            for number, voice in enumerate(self.data.voices(corpus))
        ]

    def across_the_room(self, audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        echo = self.rooms[rng.integers(len(self.rooms))]
        return signal.oaconvolve(audio, echo / np.linalg.norm(echo))[: len(audio)]

    def television(self, length: int, rng: np.random.Generator) -> np.ndarray:
        """Read English with no breaks, heard through a measured room, at the level 1."""
        pieces: list[np.ndarray] = []
        while sum(map(len, pieces)) < length:
            piece = self.across_the_room(trimmed(load(self.talk[rng.integers(len(self.talk))])), rng)
            pieces.append(piece / level(piece))
        return np.concatenate(pieces)[:length]


class User:
    def __init__(self, home: Home, corpus: str, number: int, voice: Voice) -> None:
        self.home, self.corpus, self.number, self.voice = home, corpus, number, voice
        self.words = {"arabic": sorted(voice)[::2], "pairs": PAIRS, "digits": sorted(voice)}[corpus]
        self.rng = np.random.default_rng([number, len(corpus)])

    def model(self, condition: str = "quiet") -> Path:
        path, data = self.home.models / f"{self.corpus}{self.number}-{condition}.saygo", self.home.data
        if not path.exists():
            takes = {word: [data.wav(take, condition) for take in self.voice[word][:TAKES]] for word in self.words}
            write_atomically(path, self.home.saygo.enrol(takes).read_bytes())
        return path

    def utterances(self, change: Change = lambda audio, _: audio) -> list[Utterance]:
        """Three later takes of each command, and two of each of the user's other words."""
        return [
            (word, change(load(path), self.rng))
            for word, paths in self.voice.items()
            for path in paths[6 : 9 if word in self.words else 8]
        ]

    def track(self, utterances: Sequence[Utterance]) -> Track:
        """The utterances 2 s apart, at the level 1 on the whole, and where each is."""
        pieces, truth, position = [np.zeros(3 * RATE)], [], 3 * RATE
        for index in self.rng.permutation(len(utterances)):
            word, audio = utterances[index]
            first, last = (position + np.flatnonzero(voiced(audio)[1])[[0, -1]]) / RATE
            truth.append(Said(word, first, last))
            pieces += [audio, np.zeros(2 * RATE)]
            position += len(audio) + 2 * RATE
        return np.concatenate(pieces) / np.median([level(audio) for _, audio in utterances]), truth

    def heard(self, audio: np.ndarray, condition: str = "quiet") -> list[Result]:
        audio = (audio + self.home.data.noise(len(audio), 10**-4.5, self.rng)) * 0.04
        path = self.home.data.save(self.home.data.scratch / f"{self.corpus}{self.number}.wav", audio)
        return self.home.saygo.listen(self.model(condition), path)


def during(events: Sequence[Result], said: Said) -> list[Result]:
    return [event for event in events if said.start < event["time"] < said.end + 2]


def user_scenes(user: User) -> Tally:
    home, rng = user.home, user.rng
    tally: Tally = collections.defaultdict(list)
    plain, uneven = user.track(user.utterances()), user.track(user.utterances(slurred))
    television = home.television(max(len(plain[0]), len(uneven[0])), rng)

    def with_television(track: Track, decibels: float) -> Track:
        return track[0] + television[: len(track[0])] * 10 ** (-decibels / 20), track[1]

    far = home.across_the_room(plain[0], rng)
    far = far * plain[0].std() / far.std() + home.data.noise(len(far), 10**-1.5, rng)
    scenes = {
        "quiet": plain,
        **{f"tv{decibels}": with_television(plain, decibels) for decibels in (30, 20, 10)},
        "far": (far, plain[1]),
        "tired": uneven,
        "whisper": user.track(user.utterances(whispered)),
        "slurred_tv20": with_television(uneven, 20),
    }
    for name, (audio, truth) in scenes.items():
        events = user.heard(audio, "slurred" if name.startswith("slurred") else "quiet")
        for said in truth:
            commands = [event["command"] for event in during(events, said)]
            if said.word in user.words:
                tally[f"{name}.hit"].append(commands.count(said.word) == 1)
                tally[f"{name}.wrong"].append(any(command != said.word for command in commands))
            else:
                tally[f"{name}.intruder"].append(bool(commands))
            if commands == [said.word] and name == "tv20":
                tally["delays"].append(during(events, said)[0]["time"] - said.end)
    others = [voice for voice in home.data.voices(user.corpus) if voice != user.voice][:3]
    if others:
        audio, truth = user.track([(word, load(voice[word][6])) for voice in others for word in user.words])
        events = user.heard(audio)
        tally["other_voices.accepted"] = [bool(during(events, said)) for said in truth]
    return tally


def user_habits(user: User) -> Tally:
    """Commands run together, as people say them when hurried."""

    def in_a_breath(gap: float, *takes: tuple[str, int]) -> np.ndarray:
        pieces = [trimmed(load(user.voice[word][take])) for word, take in takes]
        return np.concatenate([part for piece in pieces for part in (piece, np.zeros(int(gap * RATE)))])

    words = user.words
    tally: Tally = collections.defaultdict(list)
    utterances: list[Utterance] = [((word,), in_a_breath(0.05, (word, 6), (word, 7), (word, 8))) for word in words]
    utterances += [
        (pair, in_a_breath(0.05, (pair[0], 6), (pair[1], 7))) for pair in zip(words, words[3:] + words[:3], strict=True)
    ]
    audio, truth = user.track(utterances)
    events = user.heard(audio)
    for said in truth:
        commands = tuple(event["command"] for event in during(events, said))
        if len(said.word) == 1:
            tally["repeated.hit"].append(set(commands) == set(said.word))
        else:
            tally["run_on.hit"].append(commands == said.word)
    return tally


def tallied(task: Callable[[_Person], Tally], users: Iterable[_Person]) -> list[Tally]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(task, users))


def pooled(tallies: Iterable[Tally]) -> Figures:
    tally = joined(tallies)
    delays = tally.pop("delays", None)
    return shares(tally) | ({"tv20.delay_p95_ms": round(1000 * np.quantile(delays, 0.95))} if delays else {})


def with_worst(tallies: Sequence[Tally]) -> Figures:
    """The pooled figures, and for each share of commands caught, that of the speaker who fared worst."""
    hits = [name for name in tallies[0] if name.endswith(".hit")]
    return pooled(tallies) | {f"{name}.worst": min(percent(tally[name]) for tally in tallies) for name in hits}


def scenes(bench: Bench) -> Figures:
    return with_worst(tallied(user_scenes, Home.of(bench).users("arabic", "pairs")))


def habits(bench: Bench) -> Figures:
    return with_worst(tallied(user_habits, Home.of(bench).users("arabic", "pairs")))


def idle(bench: Bench) -> Figures:
    """Nobody gives a command. The talk is full of English digits and their homophones, in other voices."""
    home, rng = Home.of(bench), np.random.default_rng(0)
    clips = [load(path) for name in ("talk", "sounds", "triggers") for path, _, _ in home.data.rows(name)]
    audio = np.concatenate([home.across_the_room(clips[index], rng) for index in rng.permutation(len(clips))])
    path, hours = home.data.save(home.data.scratch / "idle.wav", audio.clip(-1, 1)), len(audio) / RATE / 3600
    groups = {"foreign": home.users("arabic")[:3] + home.users("pairs")[:3], "english": home.users("digits")}
    return {"idle.hours": round(hours, 1)} | {
        f"idle.{name}_per_hour": round(
            np.mean([len(home.saygo.listen(user.model(), path)) for user in users]) / hours, 2
        )
        for name, users in groups.items()
    }


if __name__ == "__main__":
    measure(__doc__, scenes, habits, idle)
