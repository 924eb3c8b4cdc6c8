"""Score Saygo on single clips and on a stream of them, from outside, through its command line alone."""

import collections
import csv
import json
import shutil
import subprocess
import tempfile
import warnings
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import soundfile
import soxr
from scipy import ndimage, signal

from tools.common.measuring import Bench, Figures, measure, percent

with warnings.catch_warnings(action="ignore"):
    import pyworld

RATE = 16000
COMMANDS = ["yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go"]
_SENSITIVITIES = (-4, -2, 0, 2, 4, 6, 10)

Voice = dict[str, list[Path]]  # The takes of each word.
Result = dict[str, Any]  # A line of `saygo-device --json`.
Tests = Sequence[tuple[Path, str]]
Track = tuple[np.ndarray, list[tuple[str, float, float]]]
Change = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def load(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path)
    return audio if rate == RATE else soxr.resample(audio, rate, RATE)


def voiced(audio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Short-time power, and which samples are within 20 dB of its peak."""
    power = ndimage.uniform_filter1d(audio**2, 320)
    return power, power > power.max() / 100


def wander(rng: np.random.Generator, frames: int, knots: int, spread: float) -> np.ndarray:
    return np.interp(np.arange(frames), np.linspace(0, frames, knots), rng.normal(0, spread, knots))


def slurred(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Simulated dysarthria: slow, uneven, breathy and centralised, differently in every take."""
    f0, times = pyworld.dio(audio, RATE)
    spectra = pyworld.cheaptrick(audio, f0, times, RATE)
    breath = pyworld.d4c(audio, f0, times, RATE) ** 0.5
    frames, bins = len(f0), np.arange(spectra.shape[1])
    active = spectra.sum(axis=1) > spectra.sum(axis=1).max() * 1e-3
    log = np.log(spectra + 1e-14)
    shape = log - log.mean(axis=1, keepdims=True)
    log -= active[:, None] * rng.uniform(0.25, 0.5) * (shape - shape[active].mean(axis=0))
    log = ndimage.gaussian_filter1d(log, rng.uniform(2, 5), axis=0)
    log = np.stack(
        [np.interp(bins * (1 + w), bins, row) for row, w in zip(log, wander(rng, frames, 8, 0.05), strict=True)]
    )
    log += (wander(rng, frames, 10, 0.9) * active)[:, None]
    clock = np.cumsum(np.where(active, 1.8 * np.exp(wander(rng, frames, 14, 0.45)), 1))
    source = np.minimum(np.searchsorted(clock, np.arange(int(clock[-1]))), frames - 1)
    pitch = f0[source] * np.exp(rng.normal(0, 0.03, len(source)) + rng.normal(0, 0.1))
    result = pyworld.synthesize(pitch, np.exp(log[source]), breath[source], RATE)
    return result * np.abs(audio).max() / np.abs(result).max()


class Corpora:
    """The evaluation sets, written out as WAV files under names that give nothing away."""

    def __init__(self, root: Path, scratch: Path, speakers: int) -> None:
        self.root, self.scratch, self.speakers = root, scratch, speakers
        self.noises = [load(path) for path, _, _ in self.rows("noise")]

    @classmethod
    def of(cls, bench: Bench) -> Self:
        return cls(bench.test_corpora, bench.scratch, bench.speakers)

    def rows(self, name: str) -> list[tuple[Path, str, str]]:
        with (self.root / f"{name}.csv").open(newline="") as file:
            return [(self.root / r["path"], r["speaker"], r["text"]) for r in csv.DictReader(file)]

    def voices(self, name: str) -> list[Voice]:
        """For each speaker, the takes of each word."""
        takes: dict[str, Voice] = collections.defaultdict(lambda: collections.defaultdict(list))
        for path, speaker, text in self.rows(name):
            takes[speaker][text].append(path)
        return [takes[speaker] for speaker in sorted(takes)[: self.speakers]]

    def noise(self, length: int, power: float, rng: np.random.Generator) -> np.ndarray:
        track = self.noises[rng.integers(len(self.noises))]
        track = np.resize(np.roll(track, rng.integers(len(track))), length)
        return track * np.sqrt(power / np.mean(track**2))

    def room(self, audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """0.4 s of reverberation, household noise 10 dB below the word, and up to 10 dB less level."""
        echo = rng.standard_normal(6400) * np.exp(-6.9 * np.arange(6400) / 6400) * (np.arange(6400) >= 80)
        echo *= 0.7 / np.linalg.norm(echo)
        echo[0] = 1
        audio = signal.fftconvolve(audio, echo)[: len(audio)]
        power, loud = voiced(audio)
        return (audio + self.noise(len(audio), power[loud].mean() / 10, rng)) * 10 ** rng.uniform(-0.5, 0)

    def wav(self, path: Path, condition: str = "quiet") -> Path:
        key = zlib.crc32(f"{path.relative_to(self.root).as_posix()} {condition}".encode())
        target = self.scratch / f"{key:08x}.wav"
        if not target.exists():
            changes: dict[str, Change] = {"quiet": lambda audio, _: audio, "room": self.room, "slurred": slurred}
            self.save(target, changes[condition](load(path), np.random.default_rng(key)))
        return target

    def save(self, target: Path, audio: np.ndarray) -> Path:
        soundfile.write(target, audio / max(1, np.abs(audio).max()), RATE, subtype="PCM_16")
        return target


class Saygo:
    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.scratch = folder, scratch

    @classmethod
    def of(cls, bench: Bench) -> Self:
        return cls(bench.programs, bench.scratch)

    def call(self, program: str, *args: str | Path) -> str:
        done = subprocess.run([self.folder / program, *args], capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{program} {args[0]} failed: {done.stderr.strip()[-400:]}")
        return done.stdout

    def enrol(self, takes: Mapping[str, Sequence[Path]]) -> Path:
        """Return a model of the words that key `takes`, adapted to whatever recordings they have."""
        home = Path(tempfile.mkdtemp(dir=self.scratch))
        self.call("saygo", "init", home / "profile", "--words", ",".join(takes))
        if any(takes.values()):
            for word, paths in takes.items():
                (home / "takes" / word).mkdir(parents=True)
                for path in paths:
                    shutil.copy(path, home / "takes" / word)
            self.call("saygo", "import", home / "profile", home / "takes")
            self.call("saygo", "adapt", home / "profile")
        self.call("saygo", "export", home / "profile", "-o", home / "model.saygo")
        return home / "model.saygo"

    def classify(self, model: Path, paths: Sequence[Path]) -> list[Result]:
        results = [
            json.loads(line) for line in self.call("saygo-device", "classify", model, *paths, "--json").splitlines()
        ]
        if len(results) != len(paths):
            raise SystemExit(f"classify gave {len(results)} lines for {len(paths)} files")
        return results

    def decisions(self, model: Path, path: Path) -> list[Result]:
        lines = self.call("saygo-device", "listen", model, "--input", path, "--json").splitlines()
        return list(map(json.loads, lines))

    def listen(self, model: Path, path: Path) -> list[Result]:
        return [event for event in self.decisions(model, path) if event["accepted"]]


def attempt(recogniser: Saygo, model: Path, data: Corpora, tests: Tests, condition: str) -> list[Result]:
    """Classify (path, word) pairs; each result gains `right`."""
    results = recogniser.classify(model, [data.wav(path, condition) for path, _ in tests])
    return [{**result, "right": result["command"] == word} for result, (_, word) in zip(results, tests, strict=True)]


def cold(bench: Bench) -> Figures:
    """Ten English commands from many strangers, with no enrolment."""
    recogniser, data = Saygo.of(bench), Corpora.of(bench)
    tests = [(path, text) for path, _, text in data.rows("commands") if text in COMMANDS]
    tests = sorted(tests, key=lambda test: zlib.crc32(f"{test[1]}{test[0].stem}".encode()))[: 60 * data.speakers]
    model = recogniser.enrol({word: [] for word in COMMANDS})
    return {
        f"cold.{condition}.top1": percent([r["right"] for r in attempt(recogniser, model, data, tests, condition)])
        for condition in ("quiet", "room", "slurred")
    }


def digits(bench: Bench) -> Figures:
    """English digits recorded at 8 kHz, before and after three takes of each."""
    recogniser, data = Saygo.of(bench), Corpora.of(bench)
    right: dict[str, list[bool]] = collections.defaultdict(list)
    for voice in data.voices("digits"):
        tests = [(path, word) for word, paths in voice.items() for path in paths[3:]]
        for condition in ("quiet", "slurred"):
            for count in (0, 3):
                model = recogniser.enrol(
                    {w: [data.wav(p, condition) for p in paths[:count]] for w, paths in voice.items()}
                )
                right[f"digits.{condition}{count}.top1"] += [
                    r["right"] for r in attempt(recogniser, model, data, tests, condition)
                ]
    return {name: percent(flags) for name, flags in right.items()}


def own_model(recogniser: Saygo, data: Corpora, voice: Voice, condition: str, count: int) -> tuple[list[str], Path]:
    words = sorted(voice)[::2]
    return words, recogniser.enrol({w: [data.wav(p, condition) for p in voice[w][:count]] for w in words})


def own(bench: Bench) -> Figures:
    """Twenty words that sound nothing like their names (Arabic), against twenty others in the same voice."""
    recogniser, data = Saygo.of(bench), Corpora.of(bench)
    known: dict[str, list[Result]] = collections.defaultdict(list)
    strangers: dict[str, list[Result]] = collections.defaultdict(list)
    for voice in data.voices("arabic"):
        for enrolled, count, conditions in (
            ("quiet", 1, ["quiet"]),
            ("quiet", 3, ["quiet", "room"]),
            ("slurred", 3, ["slurred"]),
        ):
            words, model = own_model(recogniser, data, voice, enrolled, count)
            tests = [(path, word) for word, paths in voice.items() for path in paths[6:]]
            for condition in conditions:
                for result, (_, word) in zip(attempt(recogniser, model, data, tests, condition), tests, strict=True):
                    (known if word in words else strangers)[f"own.{condition}{count}"].append(result)
    figures = {}
    for name, results in known.items():
        threshold = np.quantile([r["confidence"] for r in strangers[name]], 0.99)
        figures[f"{name}.top1"] = percent([r["right"] for r in results])
        figures[f"{name}.hit_at_1"] = percent([r["right"] and r["confidence"] > threshold for r in results])
        figures[f"{name}.hit"] = percent([r["right"] and r["accepted"] for r in results])
        figures[f"{name}.wrong"] = percent([r["accepted"] and not r["right"] for r in results])
        figures[f"{name}.intruder"] = percent([r["accepted"] for r in strangers[name]])
    return figures


def spoken_track(data: Corpora, tests: Tests, rng: np.random.Generator) -> Track:
    """Commands 2 s apart over household noise 20 dB down, and the (word, start, end) of each."""
    pieces, truth, powers, position = [np.zeros(3 * RATE)], [], [], 3 * RATE
    for index in rng.permutation(len(tests)):
        audio = load(tests[index][0])
        power, loud = voiced(audio)
        first, last = (position + np.flatnonzero(loud)[[0, -1]]) / RATE
        truth.append((tests[index][1], first, last))
        powers.append(power[loud].mean())
        pieces += [audio, np.zeros(2 * RATE)]
        position += len(audio) + 2 * RATE
    return np.concatenate(pieces) + data.noise(position, np.median(powers) / 100, rng), truth


def stream(bench: Bench) -> Figures:
    """Unsegmented audio: commands to catch, then talk and household sounds to ignore."""
    recogniser, data, rng = Saygo.of(bench), Corpora.of(bench), np.random.default_rng(0)
    clips = [load(path) for name in ("talk", "sounds") for path, _, _ in data.rows(name)]
    idle = np.concatenate([clips[index] for index in rng.permutation(len(clips))])
    hours = len(idle) / RATE / 3600
    idle_path = data.save(data.scratch / "idle.wav", idle)
    matches, in_idle, accepted = [], [], 0
    for number, voice in enumerate(data.voices("arabic")):
        words, model = own_model(recogniser, data, voice, "quiet", 3)
        track, truth = spoken_track(data, [(path, word) for word in words for path in voice[word][6:]], rng)
        events = recogniser.decisions(model, data.save(data.scratch / "spoken.wav", track))
        accepted += sum(event["accepted"] for event in events)
        for word, start, end in truth:
            own = [event for event in events if event["command"] == word and start < event["time"] < end + 2]
            matches.append([event | {"delay": event["time"] - end} for event in own])
        if number < 3:
            in_idle.append(recogniser.decisions(model, idle_path))
    delays = [caught[0] for own in matches if (caught := [event["delay"] for event in own if event["accepted"]])]
    alarms, idle_hours = [event for events in in_idle for event in events], hours * len(in_idle)
    cold_alarms = recogniser.listen(recogniser.enrol({word: [] for word in COMMANDS}), idle_path)
    figures = {
        "stream.hours": round(hours, 2),
        "stream.hit": round(100 * len(delays) / len(matches), 1),
        "stream.wrong": round(100 * (accepted - len(delays)) / len(matches), 1),
        "stream.delay_p95_ms": round(1000 * np.quantile(delays, 0.95)) if delays else None,
        "stream.false_per_hour": round(sum(event["accepted"] for event in alarms) / idle_hours, 2),
        "stream.cold_false_per_hour": round(len(cold_alarms) / hours, 2),
    }
    for step in _SENSITIVITIES:
        hits = [any(event["confidence"] > -step for event in own) for own in matches]
        false = sum(event["confidence"] > -step for event in alarms)
        figures[f"sensitivity.{step}.hit"] = percent(hits)
        figures[f"sensitivity.{step}.false_per_hour"] = round(false / idle_hours, 1)
    return figures


if __name__ == "__main__":
    measure(__doc__, cold, digits, own, stream)
