"""Scenes of real speech, as the decoder's input, with what should come of each utterance. They are cached."""

import pickle
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from device.features.cues import CueMeter, Features
from device.features.frontend import FrontEnd
from device.model.file import Model
from device.model.rules import Appliance
from tools.common.measuring import BIN
from tools.recognition.acceptance import RATE, Corpora, Saygo, load, slurred
from tools.recognition.changed import blocked
from tools.recognition.home import Home, Said, Track, User, Utterance, level, trimmed, whispered
from tools.recognition.sentences import hesitation, spliced, with_rules
from trainer.adaptation.adapt import adapt
from trainer.augmentation.tempo import HOP, retime
from trainer.editing import editing
from trainer.export.export import build
from trainer.models.base import BaseModel
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

USERS = (*(("arabic", n) for n in range(8)), *(("pairs", n) for n in range(4)), *(("digits", n) for n in range(3)))
_UNVERIFIED_USERS = (("arabic", 0), ("arabic", 3), ("arabic", 5), ("pairs", 1), ("digits", 0))
_ENGLISH = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_IDLE_SECONDS = 900


@dataclass(frozen=True, eq=False)
class Replay:
    group: str
    model: bytes
    features: Features
    truth: Sequence[Said]  # each one's word is the tuple of commands that should be obeyed


def replays_of(corpus: Path, work: Path, name: str, number: int) -> list[Replay]:
    """One user's scenes."""
    if not (path := work / f"{name}{number}.pickle").exists():
        with tempfile.TemporaryDirectory() as scratch:
            home = Home(Corpora(corpus, Path(scratch), 10), Saygo(BIN, Path(scratch)), work)
            stage = _Stage(home.users(name)[number])
            path.write_bytes(pickle.dumps(list(stage.english() if name == "digits" else stage.foreign())))
    return pickle.loads(path.read_bytes())


class _Stage:
    def __init__(self, user: User) -> None:
        self._user, self._home, self._rng = user, user.home, user.rng
        self._others = [word for word in user.voice if word not in user.words]
        self._unverified = (user.corpus, user.number) in _UNVERIFIED_USERS

    def foreign(self) -> Iterator[Replay]:
        user, takes = self._user, {word: self._takes(word) for word in self._user.words}
        model, scenes = self._enrol("words", takes), dict(self._conditions()) | dict(self._habits())
        yield from (self._replay(group, model, track) for group, track in scenes.items())
        yield self._replay("idle", model, self._idle(_IDLE_SECONDS // 3))
        inside = user.track([((word,), spliced(user, [word], 3)) for word in user.words])
        yield self._replay("anywhere", with_rules(model, anywhere=True), inside)
        among = user.track([((), spliced(user, [word], count)) for word in self._others for count in (1, 2)])
        yield self._replay("anywhere", with_rules(model, anywhere=True), among)
        mixed = self._enrol("half", {**takes, **dict.fromkeys(_ENGLISH, ())})
        yield from (self._replay("half recorded", mixed, scenes[group]) for group in ("quiet", "run on"))
        yield self._replay("moving", _with_motion(model), self._interrupted())
        yield from self._urgent(model)
        yield from self._phrases()
        if self._unverified:
            model = self._enrol("unverified", takes)
            groups = ("quiet", "talk", "tired", "run on", "own talk", "moans")
            yield from (self._replay(f"unverified {group}", model, scenes[group]) for group in groups)

    def english(self) -> Iterator[Replay]:
        user, data = self._user, self._home.data
        said = user.track(self._wanted(user.utterances()))
        half = {word: self._takes(word) if word in user.words[::2] else [] for word in user.words}
        yield self._replay("half recorded", self._enrol("half", half), said)
        digits, idle = {word: self._takes(word) for word in user.words}, self._idle(_IDLE_SECONDS)
        yield self._replay("idle", self._enrol("words", digits), idle)
        cold = self._enrol("cold", dict.fromkeys(_ENGLISH, ()))
        clips = [(text, load(path)) for path, _, text in data.rows("commands")[user.number :: 9]]
        strangers = user.track([((text,), audio / level(audio)) for text, audio in clips])
        yield self._replay("unrecorded", cold, strangers)
        yield self._replay("idle", cold, idle)
        yield self._replay("idle", _with_urgent(with_rules(cold, anywhere=True), "stop", "go"), idle)
        yield self._digit_strings([trimmed(audio) for text, audio in clips if text == "go"], clips)
        if self._unverified:
            yield self._replay("unverified idle", self._enrol("unverified", digits), idle)

    def _conditions(self) -> Iterator[tuple[str, Track]]:
        user, home = self._user, self._home
        changes = {"quiet": lambda audio, _: audio, "tired": slurred, "whisper": whispered, "blocked": blocked}
        tracks = {name: user.track(self._wanted(user.utterances(change))) for name, change in changes.items()}
        yield from tracks.items()
        audio, truth = tracks["quiet"]
        yield "talk", (audio + home.television(len(audio), self._rng) * 0.1, truth)
        yield "loud talk", (audio + home.television(len(audio), self._rng) * 0.316, truth)
        far = home.across_the_room(audio, self._rng)
        yield "far", (far * audio.std() / far.std() + home.data.noise(len(far), 10**-1.5, self._rng), truth)
        voices = [voice for voice in home.data.voices(user.corpus) if voice != user.voice][:2]
        yield "other voices", user.track([((), load(voice[word][6])) for voice in voices for word in user.words])

    def _habits(self) -> Iterator[tuple[str, Track]]:
        user, words, rng = self._user, self._user.words, self._rng
        pairs = zip(words, words[3:] + words[:3], strict=True)
        yield "run on", user.track([(pair, self._joined(0.05, *pair)) for pair in pairs])
        beside: list[Utterance] = []
        for word in [*words, *self._others[:10]]:
            for order in (1, -1):
                parts = [
                    self._take(word),
                    np.zeros(RATE // 10),
                    hesitation(user, str(rng.choice(["um", "uh", "breath"]))),
                ]
                beside.append((word, np.concatenate(parts[::order])))
        yield "hesitations", user.track(self._wanted(beside))
        yield "own talk", user.track([((), spliced(user, [word], count)) for word in words for count in (1, 2)])
        stutters: list[Utterance] = []
        for word in words:
            take, gap = self._take(word), np.zeros(int(RATE * rng.choice([0.05, 0.3, 0.8])))
            stutters.append(((word,), np.concatenate([take[: len(take) // 2], gap, take])))
        yield "stutter", user.track(stutters)
        yield "moans", self._moans()

    def _moans(self) -> Track:
        """Each word's loudest moment, held for 1.5 to 3 s."""
        moans: list[Utterance] = []
        for take in map(self._take, self._user.voice):
            peak = int(np.abs(take).argmax()) // HOP
            vowel = take[max(peak - 4, 0) * HOP : (peak + 4) * HOP].astype(np.float32)
            hops = len(vowel) // HOP
            moans.append(((), retime(vowel, np.full(hops, self._rng.uniform(150, 300) / hops))[0]))
        return self._user.track(moans)

    def _interrupted(self) -> Track:
        """Each command whole, and with another word in the middle of it."""
        said: list[Utterance] = []
        for word, other in zip(self._user.words, self._others, strict=False):
            (start, end), gap = np.array_split(self._take(word), 2), np.zeros(RATE // 10)
            said += [((word,), self._take(word)), ((), np.concatenate([start, gap, self._take(other), gap, end]))]
        return self._user.track(said)

    def _urgent(self, model: Model) -> Iterator[Replay]:
        user, (stop, alarm) = self._user, self._user.words[1:8:6]
        voices = [voice for voice in self._home.data.voices(user.corpus) if voice != user.voice][:4]
        for word, group in ((stop, "stop"), (alarm, "alarm")):
            said = [self._take(word) for _ in range(3)] + [slurred(self._take(word), self._rng) for _ in range(3)]
            said += [self._joined(0.05, word, other) for other in self._others[:3]]
            said += [spliced(user, [word], 2) for _ in range(3)] + [load(voice[word][6]) for voice in voices]
            audio, truth = user.track([((word,), each) for each in said] + [((), self._take(w)) for w in self._others])
            for talk in (0, 0.2):
                mixed = audio + talk * self._home.television(len(audio), self._rng)
                yield self._replay(group, _with_urgent(model, stop, alarm), (mixed, truth))

    def _phrases(self) -> Iterator[Replay]:
        """Commands that share words, as "light", "light on", "light off" and "fan on" do."""
        light, on, off, fan, radio, door, shut, other = self._user.words[:8]
        commands = [(light,), (light, on), (light, off), (fan, on), (door, shut), (radio,)]
        takes = {" ".join(words): [self._joined(0, *words, number=n) for n in range(3)] for words in commands}
        said: list[Utterance] = [
            ((" ".join(words),), self._joined(gap, *words)) for words in commands for gap in (0, 0, 0.3, 0.7)
        ]
        wrong = ((fan, off), (door, on), (door, other), (other, shut), (fan, other), (door,), (shut,), (on,))
        said += [((), self._joined(gap, *words)) for words in wrong for gap in (0, 0.3)]
        said += [((radio,), self._joined(gap, start, radio)) for start in (door, fan) for gap in (0.3, 0.8)]
        takes["fanfare"] = [self._joined(0, radio, other, number=n) for n in range(3)]  # Only its sound begins alike.
        said += [(("fanfare",), self._joined(gap, radio, other)) for gap in (0, 0.3, 0.5, 0.7)]
        track = self._user.track([(wanted, np.pad(audio, (0, RATE))) for wanted, audio in said])
        model, talk = self._enrol("phrases", takes), self._home.television(len(track[0]), self._rng)
        yield self._replay("phrases", model, track)
        yield self._replay("phrases over talk", model, (track[0] + 0.1 * talk, track[1]))
        if self._unverified:
            yield self._replay("unverified phrases", self._enrol("unverified-phrases", takes), track)

    def _digit_strings(self, carriers: Sequence[np.ndarray], words: Sequence[tuple[str, np.ndarray]]) -> Replay:
        said: list[Utterance] = []
        for number in range(40):
            digits = self._rng.integers(10, size=1 + number % 3)
            parts = [carriers[number % len(carriers)], *(self._take(_DIGITS[digit]) for digit in digits)]
            wanted: tuple[str, ...] = (f"go {''.join(map(str, digits))}",)
            if number % 2:
                parts[-1], wanted = trimmed(words[int(self._rng.integers(len(words)))][1]), ()
            said.append((wanted, np.pad(np.concatenate([part / level(part) for part in parts]), (0, 2 * RATE))))
        said += [((), np.pad(carrier / level(carrier), (0, 2 * RATE))) for carrier in carriers[:20]]
        return self._replay("digits", self._enrol("digits", {"go": (), "radio": ()}), self._user.track(said))

    def _idle(self, seconds: int) -> Track:
        clips = [path for name in ("talk", "sounds", "triggers") for path, _, _ in self._home.data.rows(name)]
        pieces: list[np.ndarray] = []
        while sum(map(len, pieces)) < seconds * RATE:
            pieces.append(self._home.across_the_room(load(clips[self._rng.integers(len(clips))]), self._rng))
        return np.concatenate(pieces) / 0.04, []

    def _wanted(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        return [((str(word),) if word in self._user.words else (), audio) for word, audio in utterances]

    def _takes(self, word: str) -> list[np.ndarray]:
        return [load(path) for path in self._user.voice[word][:3]]

    def _take(self, word: str, number: int | None = None) -> np.ndarray:
        return trimmed(load(self._user.voice[word][self._rng.integers(6, 9) if number is None else number]))

    def _joined(self, gap: float, *words: str, number: int | None = None) -> np.ndarray:
        return np.concatenate([np.pad(self._take(word, number), (0, int(gap * RATE))) for word in words])

    def _enrol(self, name: str, takes: Mapping[str, Sequence[np.ndarray]]) -> Model:
        """A model file that is already in the work folder is used as it is, so one of format 1 can be put there."""
        path = self._home.models / f"{self._user.corpus}{self._user.number}-{name}.saygo"
        if not path.exists():
            base = replace(BaseModel.load(), verifier=None).to_bytes() if name.startswith("unverified") else None
            profile = Profile.create(self._home.data.scratch / name, list(takes), base)
            if name == "digits":
                commands = [{"name": word, "folder": word, "digits": word == "go"} for word in takes]
                editing.edit(profile, editing.revision(profile), commands)
            for command in (profile := Profile.open(profile.path)).settings.commands:
                for audio in takes[command.name]:
                    profile.add_take(command, as_wav(np.pad(audio, RATE // 5).astype(np.float32)))
            if any(takes.values()):
                adapt(profile)
            path.write_bytes(build(profile).content)
        return Model.load(path)

    def _replay(self, group: str, model: Model, track: Track) -> Replay:
        noise = self._home.data.noise(len(track[0]), 10**-4.5, self._rng)
        audio = ((track[0] + noise) * 0.04).clip(-1, 1).astype(np.float32)
        front_end = FrontEnd(model.front_end, model.encoder, model.tuning)
        frames = np.concatenate((front_end.push(audio), front_end.finish()))
        return Replay(group, model.to_bytes(), CueMeter(front_end).features(frames, audio), track[1])


def _with_urgent(model: Model, stop: str, alarm: str) -> Model:
    """The model with two of its commands set as the templates set `stop` and the alarm."""
    actions = {stop: "stop", alarm: "alarm"}
    commands = (replace(c, urgent=True, sensitivity=3.0) if c.name in actions else c for c in model.commands)
    rules = (
        replace(r, action=actions[r.command], anywhere=True) if r.command in actions else r for r in model.control.rules
    )
    return replace(model, commands=tuple(commands), control=replace(model.control, rules=tuple(rules)))


def _with_motion(model: Model) -> Model:
    rules = (replace(rule, action="pulse", target="bed") for rule in model.control.rules)
    return replace(
        model, control=replace(model.control, rules=tuple(rules), appliances=(Appliance("bed", moves=True),))
    )
