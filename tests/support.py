"""Synthetic speech, real recordings and the installed commands, for any test."""

import contextlib
import functools
import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import espeakng_loader
import numpy as np
import pytest
import soundfile

from device.audio.files import read_clip
from device.audio.format import BLOCK, RATE
from device.model.file import Model
from device.recogniser import Recogniser
from firmware_bridge.channel import Channel, Job
from firmware_bridge.outputs import receiver_for
from firmware_bridge.outputs.receiver import State, Vocabulary
from trainer.adaptation.adapt import adapt
from trainer.export.export import build
from trainer.lexicon import espeak
from trainer.lexicon.espeak import speak
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

ROOT = Path(__file__).parent.parent
CORPORA = Path(os.environ.get("SAYGO_CORPORA") or os.devnull)
BIN = Path(sys.executable).parent
WORDS = ["forward", "backward", "left", "right", "stop"]


def require(present, what):
    """Skip on a machine without `what`, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def need_corpora():
    if not CORPORA.is_dir():
        pytest.skip("needs the speech corpora, in the folder that SAYGO_CORPORA names")


def arabic(word, speaker=1):
    """The paths of one real speaker's ten takes of a word."""
    need_corpora()
    return sorted((CORPORA / "eval" / "arabic" / word).glob(f"{speaker:08}_*"))


def load(path):
    return read_clip(path, max_seconds=60)


def bare(text, seed=0, **voice):
    """Synthetic speech that differs with `seed`, with no silence around it."""
    rng = np.random.default_rng(seed)
    audio = speak(
        text, **{"words_per_minute": int(rng.integers(120, 160)), "pitch": int(rng.integers(40, 60)), **voice}
    )
    loud = np.flatnonzero(np.abs(audio) > 0.003)
    return 0.5 * audio[loud[0] : loud[-1]]


@contextlib.contextmanager
def fresh_voice():
    """eSpeak's sound depends a little on all it has said before. This lends a copy that has said nothing.

    The breath in some voices is random, and eSpeak would seed it from the clock.
    """
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        copy = shutil.copy(espeakng_loader.get_library_path(), folder)
        patch.setattr(espeakng_loader, "get_library_path", lambda: copy)
        patch.setattr(espeak, "_engine", functools.cache(espeak._Engine))
        espeak._engine().library.espeak_ng_SetRandSeed(1)
        yield


def track(*parts, seed=0, floor=3e-4):
    """Audio and seconds of silence, one after another, over faint hiss."""
    audio = np.concatenate([np.zeros(int(p * RATE)) if np.isscalar(p) else p for p in parts])
    return (audio + floor * np.random.default_rng(seed).standard_normal(len(audio))).astype(np.float32)


def said(text, seed=0, **voice):
    return track(0.3, bare(text, seed, **voice), 0.3, seed=seed)


def write(path, audio, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate)
    return path


def enrolled(folder, takes, template=None):
    """A profile whose commands have the given audio as takes."""
    profile = Profile.create(folder, template or list(takes))
    for command in profile.settings.commands:
        for audio in takes.get(command.name, ()):
            profile.add_take(command, as_wav(audio))
    return profile


def synthetic_takes(words, count=3):
    return {word: [said(word, seed) for seed in range(count)] for word in words}


def edit(profile, old, new):
    path = profile.path / "profile.toml"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return Profile.open(profile.path)


def exported(profile):
    return Model.from_bytes(build(profile).content)


def adapted(profile, method=None):
    adapt(profile, method)
    return exported(profile)


def blocks(audio):
    return np.split(audio, range(BLOCK, len(audio), BLOCK))


def heard(recogniser: Recogniser, audio):
    """The commands accepted in a stream."""
    return [decision.text for decision in recogniser.listen(blocks(audio)) if decision.accepted]


def call(program, *arguments, **options):
    return subprocess.run([BIN / program, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options)


def succeed(program, *arguments, **options):
    done = call(program, *arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def breaking_encoder():
    """The start of a `saygo-device` command whose encoder fails for good once a command has been heard."""
    script = """
import sys
from device.cli import main
from device.control.machine import Machine
from device.features.encoder import Encoder

def hear(*_):
    Encoder._invoke = lambda *_: 1 / 0
    return []

Machine.hear = hear
sys.exit(main())
"""
    return [sys.executable, "-c", script]


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def refusal(program, *arguments, **options):
    """The one line that a failing command prints."""
    done = call(program, *arguments, **options)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def wait_for(condition, seconds=20):
    """The deadline only ends a test that would otherwise hang."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return result


@contextlib.contextmanager
def opened(output, vocabulary=None, state=None):
    """A channel to a receiver, as the runtime would have it."""
    channel = Channel(receiver_for(output, vocabulary or Vocabulary()), state or State()).start()
    try:
        channel.wait_until_open()
        yield channel
    finally:
        channel.end(State())
        channel.join(5)


def deliver(channel, *on, **job):
    """Whether the output took the job, with the appliances `on` as the state that goes with it."""
    job = Job(**job)
    channel.post(State(frozenset(on)), [job])
    wait_for(lambda: job.taken is not None)
    return job.taken


def on_a_terminal(program, *arguments, typed, **options):
    """The exit status and all that is shown, with a real terminal to ask on."""
    with contextlib.closing(Terminal()) as terminal, open(terminal.port, "r+b", 0) as screen:  # noqa: PTH123
        os.write(terminal.master, typed.encode())
        command = [BIN / program, *map(str, arguments)]
        with subprocess.Popen(command, stdin=screen, stdout=screen, stderr=screen, **options) as process:
            shown = b""
            while process.poll() is None:
                shown += terminal.read()
        return process.returncode, (shown + terminal.read()).decode()


class Terminal:
    """A real pseudo-terminal: `port` is for the product, and `read` shows what it wrote."""

    def __init__(self):
        self.master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)

    def read(self, patience=0.1):
        content = b""
        while select.select([self.master], [], [], patience)[0]:
            content += os.read(self.master, 4096)
        return content

    def close(self):
        for handle in (self.master, self._slave):
            if handle >= 0:
                os.close(handle)
        self.master = self._slave = -1
