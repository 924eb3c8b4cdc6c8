"""One random trial of the halt: a room, a long step, and a sound of the user's before, straight after or during it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from device.audio.format import BLOCK, RATE, Audio
from device.control.events import Heard
from tools.common.speech import load
from tools.control.driving.scene import Scene, User
from tools.control.driving.sounds import (
    CRIES,
    HISS,
    LEVEL,
    at_level,
    cry,
    level_of,
    onset_of,
    power_of,
    quieter,
    room_sound,
)
from tools.control.stop_times import timed
from trainer.corpora.manifest import read_manifest
from trainer.editing.room_teaching import ROOM_SECONDS

_SECONDS, _COMMAND_AT = 20, 14
_ROOMS = ("quiet", "fan", "ventilator", "motor")
_OVER_ROOM_DB = 10
_LIMIT_SECONDS = 0.3
_NOTICE_SECONDS = 0.1  # A sound that began less than this before the word was recognised may let a step start.
_LATEST_DECISION = 0.25  # After a word's end. None comes sooner.


@dataclass(frozen=True)
class Trial:
    """Times are in seconds from the command's end."""

    about: str
    audible: float | None  # when the sound first stood 10 dB over the room, the command's echo included
    moved: list[float]  # the end of each block of audio after which the chair was moving

    @property
    def ran_on(self) -> bool:
        return self.audible is not None and any(
            moment + BLOCK / RATE > self.audible + _LIMIT_SECONDS for moment in self.moved
        )

    @property
    def follows_word(self) -> bool:
        """Whether the sound was there in good time before any step could start."""
        start = self.moved[0] if self.moved else _LATEST_DECISION + _NOTICE_SECONDS
        return self.audible is not None and self.audible + _NOTICE_SECONDS <= start


def trial(user: User, corpus: Path, seed: int) -> Trial:
    rng = np.random.default_rng(seed)
    kind, down_db, taught = str(rng.choice(_ROOMS)), rng.uniform(15, 40), rng.random() < 0.7
    room = np.zeros(_SECONDS * RATE, np.float32)
    if kind != "quiet":
        room = quieter(np.roll(room_sound(corpus, kind, 0, _SECONDS), rng.integers(len(room))), down_db)
        user = user.taught(quieter(room_sound(corpus, kind, 1, ROOM_SECONDS), down_db)) if taught else user
    command, (manner, sound) = _take(user, "forward", rng), _sound(user, rng)
    end = _COMMAND_AT * RATE + len(command) - onset_of(command[::-1])
    sound = quieter(sound, sound_db := rng.uniform(-6, 25))
    if rng.random() < 0.3:
        command, sound = _reverberant(corpus, rng, command, sound)
    start = end + round(RATE * (rng.uniform(0.05, 0.4) if rng.random() < 0.4 else rng.uniform(0.4, 2)))
    earlier = sum(_placed(sound, round(RATE * rng.uniform(0, 9))) for _ in range(rng.integers(3)))
    voice, rest = _placed(sound, start), room + _placed(command, _COMMAND_AT * RATE)
    about = f"seed {seed}: {manner} {sound_db:.0f} dB down; {kind} {down_db:.0f} dB down, taught: {taught}"
    audible = _audible(voice, rest, steady=level_of(room) ** 2 if room.any() else 0)
    moved = _moments_moving(user, (rest + voice + earlier).astype(np.float32), seed)
    return Trial(about, audible and (audible - end) / RATE, [moment - end / RATE for moment in moved])


def _take(user: User, word: str, rng: np.random.Generator) -> Audio:
    return at_level(user.takes[word][rng.integers(len(user.takes[word]))], LEVEL)


def _sound(user: User, rng: np.random.Generator) -> tuple[str, Audio]:
    manner = str(rng.choice(("word", *CRIES)))
    if manner != "word":
        return manner, cry(manner, rng)
    # A motion word would rightly buy a step of its own.
    motions = {rule.command for rule in user.model.control.rules if rule.action == "move"}
    word = _take(user, str(rng.choice(sorted(set(user.takes) - motions))), rng)
    return manner, word[max(onset_of(word) - RATE // 50, 0) :]


def _reverberant(corpus: Path, rng: np.random.Generator, *sounds: Audio) -> list[Audio]:
    rooms = read_manifest(corpus / "rooms.csv")
    echo = load(rooms[rng.integers(len(rooms))])
    return [at_level(signal.oaconvolve(sound, echo[np.abs(echo).argmax() :]), level_of(sound)) for sound in sounds]


def _placed(sound: Audio, start: int) -> Audio:
    return np.pad(sound, (start, _SECONDS * RATE))[: _SECONDS * RATE]


def _audible(voice: Audio, rest: Audio, *, steady: float) -> int | None:
    """The first sample at which the voice's last 50 ms stand out. A room that comes and goes counts at its loudest."""
    heard = np.roll(power_of(voice, 0.05), RATE // 40)
    room = np.maximum(np.roll(power_of(rest, 0.1), RATE // 20), steady) + HISS**2
    over = np.flatnonzero(heard > room * 10 ** (_OVER_ROOM_DB / 10))
    return int(over[0]) if len(over) else None


def _moments_moving(user: User, audio: Audio, seed: int) -> list[float]:
    """The chair's first step after the command, with the user awake."""
    model = timed(user.model, 2.5)
    scene = Scene(
        replace(user, model=replace(model, control=replace(model.control, wake_seconds=60))), audio[:BLOCK] * 0, seed
    )
    scene.play(audio)
    scene.wait(_COMMAND_AT)
    scene.machine.hear(Heard("wake", scene.now, scene.now, scene.now), scene.now)
    moments: list[float] = []
    while scene.now < _SECONDS:
        scene.wait(BLOCK / RATE)
        if scene.machine.motion(scene.now):
            moments.append(scene.now)
        elif moments:
            break
    return moments
