"""Measure the recogniser beside its peers on the same audio, how it scales, and what adapting costs. It runs on Linux.

Repeats take turns, so that a busy moment falls on all alike. whole_process.py measures whole processes in real time.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from device.audio.files import read_clip
from device.audio.format import RATE, Audio
from tools.common import measuring
from tools.common.link_bench import Board, Cable
from tools.common.measuring import BIN, Bench, Figures, spread
from tools.common.speech import load
from tools.cost.peers import COMMANDS, SYSTEMS
from trainer.adaptation.adapt import adapt
from trainer.corpora.manifest import read_manifest
from trainer.export.export import export
from trainer.lexicon.espeak import speak
from trainer.lexicon.pronounce import DIGITS
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

_SECONDS = 300
_REPEATS = 3
_RECORDED = "Saygo, twenty recorded commands"
_NOUNS = "lamp window kitchen radio heater curtain shower garden phone table music door blanket kettle mirror pillow"
_NOUNS += " camera oven bedroom printer"


def write_audio(corpora: Path, work: Path) -> dict[str, list[tuple[str, float]]]:
    """Talk; a room with faint, steady noise and a command a minute; and commands 3 s apart in that room."""
    rng = np.random.default_rng(0)
    talk = np.concatenate([load(each) for each in read_manifest(corpora / "talk.csv")[::12]])[: _SECONDS * RATE]
    words = [each for each in read_manifest(corpora / "commands.csv") if each.text in COMMANDS]
    hum = np.resize(load(read_manifest(corpora / "noise.csv")[0]), _SECONDS * RATE)
    tracks: dict[str, Audio] = {"talk": talk}
    truths = defaultdict(list)
    for name, gap in (("quiet", 60), ("commands", 3)):
        track = tracks[name] = hum * np.float32(10 ** (-60 / 20) / hum.std())
        for second in range(2, _SECONDS - 2, gap):
            audio = load(word := words[rng.integers(len(words))])
            track[second * RATE :][: len(audio)] += audio
            powers = np.convolve(audio**2, np.ones(320), "same")
            truths[name].append((word.text, second + np.flatnonzero(powers > powers.max() / 100)[-1] / RATE))
    for name, track in tracks.items():
        (work / f"{name}.raw").write_bytes(np.rint(track.clip(-1, 1) * 32767).astype("<i2").tobytes())
    return truths


def recorded_profile(corpora: Path, folder: Path) -> tuple[Profile, Path]:
    """One real speaker's 20 commands with three takes each, and a fourth take of the first."""
    shutil.rmtree(folder, ignore_errors=True)
    takes = {word.name: sorted(word.glob("00000001_*")) for word in sorted((corpora / "arabic").iterdir())[::2]}
    profile = Profile.create(folder, list(takes))
    for command in profile.settings.commands:
        for path in takes[command.name][:3]:
            profile.add_take(command, as_wav(read_clip(path, max_seconds=10)))
    return profile, next(iter(takes.values()))[3]


def benchmark_models(corpora: Path, work: Path) -> dict[str, Path]:
    work.mkdir(exist_ok=True)
    shutil.rmtree(work / "ten", ignore_errors=True)
    export(Profile.create(work / "ten", list(COMMANDS)), work / "ten.saygo")
    adapt(profile := recorded_profile(corpora, work / "twenty")[0])
    export(profile, work / "twenty.saygo")
    return {"ten with no takes": work / "ten.saygo", "twenty recorded": work / "twenty.saygo"}


def run_peer(system: str, audio: Path, model: Path) -> dict[str, Any]:
    began = time.monotonic()
    command = [sys.executable, "-m", "tools.cost.peers", system, str(audio), str(model)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        process.stdout.readline()
        return {"start": time.monotonic() - began} | json.loads(process.stdout.readline())


def peers(bench: Bench) -> Figures:
    corpora, work = bench.test_corpora, bench.scratch
    truths, runs = write_audio(corpora, work), defaultdict(list)
    model, recorded = benchmark_models(corpora, work).values()
    run_peer("Saygo", work / "quiet.raw", model)  # Fills numba's cache.
    for _, track, system in (
        (n, track, system) for n in range(_REPEATS) for track in ("talk", "quiet") for system in SYSTEMS
    ):
        runs[system, track].append(run_peer(system, work / f"{track}.raw", model))
        if system == "Saygo":
            runs[_RECORDED, track].append(run_peer(system, work / f"{track}.raw", recorded))
    figures: Figures = {}
    for (system, track), own in runs.items():
        figures.setdefault(system, {})[track] = spread([run["cpu"] for run in own])
    for system in (system for system in SYSTEMS if "one word" not in system):
        heard, said = run_peer(system, work / "commands.raw", model)["heard"], truths["commands"]
        found = [[at - end for word, at in heard if word == meant and -0.5 < at - end < 2] for meant, end in said]
        figures[system]["caught"] = measuring.percent(list(map(bool, found)))
        figures[system]["delay_ms"] = round(1000 * np.median([own[0] for own in found if own]))
    return figures


def _seconds_to_adapt(profile: Profile) -> float:
    began = time.monotonic()
    subprocess.run([BIN / "saygo", "adapt", profile.path], check=True, capture_output=True)
    return time.monotonic() - began


def adapting(bench: Bench) -> Figures:
    corpora, work = bench.test_corpora, bench.scratch
    adapted(work, 2)  # Fills numba's cache.
    first, again = [], []
    for _ in range(_REPEATS):
        profile, take = recorded_profile(corpora, work / "timed")
        first.append(_seconds_to_adapt(profile))
        profile.add_take(profile.settings.commands[0], as_wav(read_clip(take, max_seconds=10)))
        again.append(_seconds_to_adapt(profile))
    export(profile, model := work / "timed.saygo")
    return {"first": spread(first, 1), "again": spread(again, 1), "model_kB": model.stat().st_size // 1000}


def compiling(_: Bench) -> Figures:
    """The most that warm-up and all its children hold at once, from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        process, peak = psutil.Popen([BIN / "saygo-device", "warm-up"], env=os.environ | {"NUMBA_CACHE_DIR": cache}), 0
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.05)
    return {"peak_MB": round(peak / 1e6)}


def adapted(work: Path, count: int) -> tuple[Path, float]:
    """A model of so many two-word commands from three synthetic takes each, and the seconds that `adapt` took."""
    shutil.rmtree(work / str(count), ignore_errors=True)
    names = [f"{noun} {digit}" for digit in DIGITS for noun in _NOUNS.split()][:count]
    profile, rng = Profile.create(work / str(count), names), np.random.default_rng(0)
    for command in profile.settings.commands * 3:
        audio = np.pad(0.5 * speak(command.name, words_per_minute=int(rng.integers(170, 210))), RATE // 4)
        profile.add_take(command, as_wav(audio + 3e-4 * rng.standard_normal(len(audio), np.float32)))
    seconds = _seconds_to_adapt(profile)
    export(profile, work / f"{count}.saygo")
    return work / f"{count}.saygo", seconds


def scale(bench: Bench) -> Figures:
    corpora, work = bench.test_corpora, bench.scratch
    write_audio(corpora, work)
    adapted(work, 2)  # Fills numba's cache.
    models = {count: adapted(work, count) for count in (20, 200)}
    runs = [
        [run_peer("Saygo", work / "talk.raw", model)["cpu"] for model, _ in models.values()] for _ in range(_REPEATS)
    ]
    return {
        f"{count} commands": {"cpu": spread(cpu), "adapt_seconds": round(seconds), "kB": model.stat().st_size // 1000}
        for (count, (model, seconds)), cpu in zip(models.items(), zip(*runs, strict=True), strict=True)
    }


def memory(bench: Bench) -> Figures:
    """The service's memory over 24 hours of audio, fed as fast as it is taken."""
    corpora, work = bench.test_corpora, bench.scratch
    write_audio(corpora, work)
    home = work / "home"
    home.mkdir(exist_ok=True)
    shutil.copy(adapted(work, 20)[0], home / "active.saygo")
    subprocess.run([BIN / "saygo-device", "warm-up"], check=True)
    with (
        contextlib.closing(Cable()) as cable,
        contextlib.closing(Cable()) as output,
        contextlib.closing(Board(home, "--link", cable.board, "--output", f"line:{output.board}")) as board,
    ):
        board.status()
        process = psutil.Process(board.process.pid)
        figures: Figures = {}
        board.hearing = False
        hour = b"".join((work / f"{name}.raw").read_bytes() for name in ("talk", "commands", "quiet")) * 4
        assert board.process.stdin
        for number in range(1, 25):
            for start in range(0, len(hour), 2**16):
                board.process.stdin.write(hour[start : start + 2**16])
            if number in (1, 2, 12, 24):
                figures[f"MB after {number} h"] = round(process.memory_info().rss / 1e6, 1)
        peak = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        faults = [fault["detail"] for fault in board.status(bool)["faults"]]
        return figures | {"peak_MB": round(peak * 1024 / 1e6, 1), "faults": faults}


if __name__ == "__main__":
    measuring.measure(__doc__, peers, scale, memory, adapting, compiling)
