"""Measure what Saygo obeys while its own speech comes back to its microphone."""

import shutil
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import signal

from device.audio.format import RATE, Audio
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Pilot, Utterance
from device.model.file import Model
from firmware_bridge.channel import Job
from tools.common.measuring import Bench, Figures, measure
from tools.common.speech import load
from tools.control.driving.scene import User, level_of
from trainer.corpora.manifest import read_manifest
from trainer.editing import editing
from trainer.export.export import build
from trainer.profile.folder import Profile
from trainer.studio.controls import NATURAL_VOICES

_SENTENCES = (
    "I am thirsty, and I would like a cup of tea when you have a moment",
    "Please help me. Stop that. Go forward, then left",
)


class _Muted:
    def play(self, audio: Audio) -> Job:
        return Job(taken=True)

    def hush(self) -> None:
        pass


def obeyed(model: Model, text: str, heard: Audio) -> list[str | None]:
    """The commands that get through when `heard` begins 0.1 s after Saygo starts to say `text`."""
    feedback, found = Feedback(_Muted(), model), []
    pilot, audio = Pilot(model, Machine(model.control), feedback), np.pad(heard, (round(1.1 * RATE), RATE))
    audio += 2e-4 * np.random.default_rng(0).standard_normal(len(audio), np.float32)
    feedback.speak(text, 1)
    for end in range(640, len(audio), 640):
        events = pilot.listen(audio[end - 640 : end], end / RATE, end / RATE)
        found += [
            event.decision.command for event in events if isinstance(event, Utterance) and event.decision.accepted
        ]
    return found


def talking(profile: Path, voice: str) -> Model:
    with tempfile.TemporaryDirectory() as scratch:
        settings = Path(shutil.copytree(profile, Path(scratch, "profile"))) / "profile.toml"
        text = settings.read_text("utf-8").replace("[control]", "[control]\nspoken_feedback = true\nconfirm_below = 1")
        for action, sentence in zip(("move more", "move far"), _SENTENCES, strict=True):
            text = text.replace(action, f"speak {sentence}")
        settings.write_text(text.replace('action = "sleep"', 'action = "confirm"'), "utf-8")
        editing.set_values(Profile.open(settings.parent), {("natural_voice",): voice})
        export = build(Profile.open(settings.parent))
    if export.about_voice:
        raise SystemExit(export.about_voice[0])
    return export.model


def tallied(model: Model, user: User, room: Audio) -> Counter[str]:
    tally = Counter[str]()
    for phrase in model.phrases:
        direct = phrase.audio(model.speech)
        echoed = signal.oaconvolve(direct, room / np.linalg.norm(room))[: len(direct) + RATE].astype(np.float32)
        for heard in (direct, echoed):
            tally["sentences at full level"] += 1
            tally["commands that they fired"] += len(obeyed(model, phrase.text, heard))
        for word, down in ((w, d) for w in ("stop", "help") for d in (0, 10, 20) if phrase.text == _SENTENCES[0]):
            for take in user.takes[word][:4]:
                mixed = echoed * np.float32(level_of(take) / level_of(echoed) * 10 ** (-down / 20))
                mixed[RATE : RATE + len(take)] += take
                tally[f"calls over speech {down} dB down"] += 1
                tally[f"calls obeyed over speech {down} dB down"] += word in obeyed(model, phrase.text, mixed)
    return tally


def over_speech(bench: Bench) -> Figures:
    room, profiles, figures = load(read_manifest(bench.test_corpora / "rooms.csv")[0]), bench.kept("talkers"), {}
    users = [User.of(bench.test_corpora, number, profiles) for number in range(min(bench.speakers, 5))]
    for voice in NATURAL_VOICES:
        tally = Counter[str]()
        for number, user in enumerate(users):
            tally.update(tallied(talking(profiles / f"driver{number}", voice), user, room))
        figures[voice or "eSpeak NG"] = dict(tally)
    return figures


if __name__ == "__main__":
    measure(__doc__, over_speech)
