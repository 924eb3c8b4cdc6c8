"""Saygo beside its peers on the same audio, and how it scales. It runs on Linux.

    pip install pocketsphinx pymicro-wakeword
    python -m tools.benchmark CORPORA WORK_FOLDER [peers scale memory adapting compiling] [--repeats 3]

The folder keeps the audio and the models. Repeats take turns, so that a busy moment falls on all alike.
tools/whole_process.py measures whole processes in real time.
"""

import argparse
import contextlib
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from device.audio.files import read_clip
from device.audio.format import RATE, Audio
from tools.link_bench import BIN, Board, Cable
from tools.peers import COMMANDS, SYSTEMS
from tools.speech import load, subfolder
from trainer.adaptation.adapt import adapt
from trainer.corpora.manifest import read_manifest
from trainer.export.export import export
from trainer.lexicon.espeak import speak
from trainer.lexicon.pronounce import DIGITS
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

_SECONDS = 300
_RECORDED = "Saygo, twenty recorded commands"
_NOUNS = "lamp window kitchen radio heater curtain shower garden phone table music door blanket kettle mirror pillow"
_NOUNS += " camera oven bedroom printer"


def spread(values: Sequence[float], digits: int = 2) -> str:
    return f"{np.median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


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


def measure(system: str, audio: Path, model: Path) -> dict[str, Any]:
    began = time.monotonic()
    command = [sys.executable, "-m", "tools.peers", system, str(audio), str(model)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        process.stdout.readline()
        return {"start": time.monotonic() - began} | json.loads(process.stdout.readline())


def peers(corpora: Path, work: Path, repeats: int) -> None:
    truths, runs = write_audio(corpora, work), defaultdict(list)
    model, recorded = benchmark_models(corpora, work).values()
    measure("Saygo", work / "quiet.raw", model)  # Fills numba's cache.
    for _, track, system in (
        (n, track, system) for n in range(repeats) for track in ("talk", "quiet") for system in SYSTEMS
    ):
        runs[system, track].append(measure(system, work / f"{track}.raw", model))
        if system == "Saygo":
            runs[_RECORDED, track].append(measure(system, work / f"{track}.raw", recorded))
    print("| | CPU on talk, % | In a quiet room | Slowest chunk, ms | Memory, MB | Start, s | Delay, ms | Files, kB |")
    for system in SYSTEMS:
        talk, quiet = runs[system, "talk"], runs[system, "quiet"]
        heard = [] if "one word" in system else measure(system, work / "commands.raw", model)["heard"]
        found = [
            [at - end for word, at in heard if word == said and -0.5 < at - end < 2] for said, end in truths["commands"]
        ]
        delays = 1000 * np.array([own[0] for own in found if own])
        delay = (
            f"{spread(np.quantile(delays, [0.05, 0.5, 0.95]).tolist(), 0)}, {len(delays)} of {len(found)}"
            if heard
            else ""
        )
        cells = [spread([run["cpu"] for run in own], 3) for own in (talk, quiet)]
        cells += [
            spread([run[name] for run in talk], digits)
            for name, digits in (("slowest", 1), ("memory", 0), ("start", 2))
        ]
        print(f"| {system} | {' | '.join(cells)} | {delay} | {talk[0]['size']:.0f} |")
    print(_RECORDED, *(spread([run["cpu"] for run in runs[_RECORDED, track]], 3) for track in ("talk", "quiet")))
    for system, name in itertools.product(list(SYSTEMS)[1:], ("Saygo", _RECORDED)):
        ratios = [peer["cpu"] / own["cpu"] for peer, own in zip(runs[system, "talk"], runs[name, "talk"], strict=True)]
        print(f"{system} takes {spread(ratios, 1)} times the CPU of {name} on talk")


def _seconds_to_adapt(profile: Profile) -> float:
    began = time.monotonic()
    subprocess.run([BIN / "saygo", "adapt", profile.path], check=True, capture_output=True)
    return time.monotonic() - began


def adapting(corpora: Path, work: Path, repeats: int) -> None:
    adapted(work, 2)  # Fills numba's cache.
    first, again = [], []
    for _ in range(repeats):
        profile, take = recorded_profile(corpora, work / "timed")
        first.append(_seconds_to_adapt(profile))
        profile.add_take(profile.settings.commands[0], as_wav(read_clip(take, max_seconds=10)))
        again.append(_seconds_to_adapt(profile))
    print(f"adapt, 20 commands: {spread(first, 1)} s; after one more take, {spread(again, 1)} s")


def compiling(_corpora: Path, _work: Path, _repeats: int) -> None:
    """The most that warm-up and all its children hold at once, from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        process, peak = psutil.Popen([BIN / "saygo-device", "warm-up"], env=os.environ | {"NUMBA_CACHE_DIR": cache}), 0
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.05)
    print(f"warm-up: {peak / 1e6:.0f} MB at the peak")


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


def scale(corpora: Path, work: Path, repeats: int) -> None:
    write_audio(corpora, work)
    adapted(work, 2)  # Fills numba's cache.
    models = {count: adapted(work, count) for count in (20, 200)}
    runs = [[measure("Saygo", work / "talk.raw", model)["cpu"] for model, _ in models.values()] for _ in range(repeats)]
    for (count, (model, seconds)), cpu in zip(models.items(), zip(*runs, strict=True), strict=True):
        print(f"{count} commands: CPU {spread(cpu, 3)}%, adapt {seconds:.1f} s, {model.stat().st_size // 1000} kB")


def memory(corpora: Path, work: Path, _repeats: int) -> None:
    """The service's memory over 24 hours of audio, fed as fast as it is taken."""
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
        board.hearing = False
        hour = b"".join((work / f"{name}.raw").read_bytes() for name in ("talk", "commands", "quiet")) * 4
        assert board.process.stdin
        for number in range(1, 25):
            for start in range(0, len(hour), 2**16):
                board.process.stdin.write(hour[start : start + 2**16])
            if number in (1, 2, 12, 24):
                print(f"After {number} h of audio: {process.memory_info().rss / 1e6:.1f} MB", flush=True)
        peak = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        print(f"Peak {peak * 1024 / 1e6:.1f} MB; faults:", *(f["detail"] for f in board.status(bool)["faults"]))


def main() -> None:
    tasks = {task.__name__: task for task in (peers, scale, memory, adapting, compiling)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("work", type=Path)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    for name in options.tasks or tasks:
        tasks[name](subfolder(options.corpora, "eval"), options.work, options.repeats)


if __name__ == "__main__":
    main()
