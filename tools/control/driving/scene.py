"""A user, a room and the board's whole control path, in a closed loop on the audio's own clock."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from device.control.dispatcher import Dispatcher
from device.control.events import Note
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Pilot
from device.control.spectra import SpectrumMeter
from device.model.file import Model
from firmware_bridge.outputs.sabertooth import orders
from tools.common.speech import by_speaker, load
from tools.control.driving.sounds import LEVEL, hiss, level_of
from trainer.adaptation.adapt import adapt
from trainer.editing.room_teaching import learn_room
from trainer.export.export import build
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav
from trainer.simulation.course import Course

# The Arabic word that stands for each of the template's commands, where it has another name.
SPOKEN = {"wake": "enable", "more": "next", "long way": "zoom-out", "sleep": "disable", "help": "options"}
TAKES = 3


@dataclass(frozen=True, eq=False)
class User:
    model: Model
    takes: dict[str, list[Audio]]  # not enrolled; by command, or for other words by their own name

    @classmethod
    def of(cls, corpus: Path, number: int, models: Path) -> "User":
        voice = {word: list(map(load, own)) for word, own in by_speaker(corpus / "arabic.csv")[number].items()}
        voice |= {command: voice.pop(word) for command, word in SPOKEN.items()}
        profile = models / f"driver{number}"
        if not profile.exists():
            with tempfile.TemporaryDirectory(dir=models) as scratch:
                draft = Profile.create(Path(scratch, "profile"), "wheelchair")
                for command in draft.settings.commands:
                    for audio in voice[command.name][:TAKES]:
                        draft.add_take(command, as_wav(audio))
                adapt(draft)
                draft.path.rename(profile)
        gain = np.float32(LEVEL / np.median([level_of(own[0]) for own in voice.values()]))
        return cls(build(Profile.open(profile)).model, {w: [gain * a for a in own[TAKES:]] for w, own in voice.items()})

    def taught(self, room: Audio) -> "User":
        """The same user, once the caregiver has taught that sound."""
        powers = SpectrumMeter().push(room + hiss(np.random.default_rng(0), len(room)))
        return replace(self, model=replace(self.model, control=replace(self.model.control, room=learn_room(powers))))


class Scene:
    """`room` is looped, over faint hiss."""

    def __init__(self, user: User, room: Audio, seed: int) -> None:
        self.user, self.rng, self.now = user, np.random.default_rng(seed), 0.0
        self._room = np.roll(room, self.rng.integers(len(room)))[: len(room) // BLOCK * BLOCK]
        self._speech = np.zeros(0, np.float32)
        self.machine, feedback, self.course = Machine(user.model.control), Feedback(), Course()
        self._pilot, self._dispatcher = (
            Pilot(user.model, self.machine, feedback),
            Dispatcher(self.machine, feedback, pretend=True),
        )
        self.notes: list[Note] = []
        self.commands = 0

    def take(self, word: str) -> Audio:
        return self.user.takes[word][self.rng.integers(len(self.user.takes[word]))]

    def play(self, audio: Audio) -> None:
        """Begin a sound now, over any that is still going on."""
        self._speech = np.pad(self._speech, (0, max(len(audio) - len(self._speech), 0)))
        self._speech[: len(audio)] += audio

    def wait(self, seconds: float, until: str = "") -> Note | None:
        """Run for so long, or `until` a note of that event."""
        for _ in range(round(seconds * RATE / BLOCK)):
            start, speech, self._speech = (
                round(self.now * RATE) % len(self._room),
                self._speech[:BLOCK],
                self._speech[BLOCK:],
            )
            block = self._room[start : start + BLOCK] + hiss(self.rng, BLOCK)
            block[: len(speech)] += speech
            now = self.now = self.now + BLOCK / RATE
            events = self._dispatcher.apply(self._pilot.listen(block, now, now), now, now) + self._dispatcher.tick(
                now, now
            )
            self.course.advance(now, orders(self.machine.motion(now)))
            self.notes += (notes := [event for event in events if isinstance(event, Note)])
            if found := next((note for note in notes if note.event == until), None):
                return found
        return None

    def say(self, word: str, until: str) -> Note | None:
        self.commands += 1
        self.play(audio := self.take(word))
        return self.wait(len(audio) / RATE + 1, until)

    def wake(self) -> None:
        for _ in range(5):
            if self.machine.mode == "asleep":
                self.say("wake", "mode")
                self.wait(1)

    def rest(self) -> None:
        """Wait for the chair to stop, and for the user to see where."""
        while self.course.chair.moving:
            self.wait(0.04)
        self.wait(0.6)
