"""Plays tones and sentences, and remembers when each sounded, so that Saygo never obeys its own sound."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from device.audio.format import RATE, Audio
from device.control.events import Note
from device.control.tones import WARNINGS, melody
from device.control.wording import sentence_for
from device.model.file import Model
from device.model.speech import Phrase
from firmware_bridge.channel import Job
from firmware_bridge.outputs.receiver import Signal
from firmware_bridge.wording import Worded

_ECHO_SECONDS = 0.3  # The speaker's delay and the room's.
_SLACK_SECONDS = 0.15
_MOST_DELAY = 0.7  # Of the speaker, beyond which a phrase's own words would no longer be known by their time.
_MOST_WAIT_SECONDS = 2.5  # Feedback that would come later than this is dropped.
_MOST_OVERRUN_SECONDS = 3.0  # A speaker that hangs must not keep Saygo deaf.
_NO_SPEAKER = "There is no speaker to say it on. Choose one " + Worded("with --speaker.", "under Connect.")


class Player(Protocol):
    def play(self, audio: Audio) -> Job: ...

    def hush(self) -> None: ...


@dataclass(eq=False)
class _Sound:
    began: float
    due: float  # when it should end
    ended: float  # or later, if the speaker was slow
    job: Job
    phrase: Phrase | None


class Feedback:
    """Saygo's own sounds. With no `player` there is no speaker, and with no `model` only tones."""

    def __init__(self, player: Player | None = None, model: Model | None = None) -> None:
        self._player, self._speech = player, model.speech if model else b""
        self._phrases = {phrase.text: phrase for phrase in model.phrases} if model else {}
        self._tones, self._speaks = (model.control.tones, model.control.spoken_feedback) if model else (True, False)
        self._sounds: deque[_Sound] = deque(maxlen=16)

    def tell(self, signal: Signal, notes: Sequence[Note], now: float) -> None:
        """Give a signal in words if the profile asks for that, and otherwise as a tone. A warning gets both."""
        if self._free_at(now) - now > _MOST_WAIT_SECONDS:
            return
        sentence = sentence_for(signal, notes) if self._speaks else None
        if signal in WARNINGS or (self._tones and sentence not in self._phrases):
            self._play(melody(signal), now)
        if sentence in self._phrases:
            self.speak(sentence, now)

    def offer(self, place: int, command: str, now: float) -> None:
        """Tell which command the vocal switch has on offer."""
        if self._speaks and command in self._phrases:
            self.speak(command, now)
        elif self._tones:
            self._play(melody(place), now)

    def speak(self, sentence: str, now: float) -> Job:
        phrase = self._phrases.get(sentence)
        return self._play(phrase.audio(self._speech), now, phrase) if phrase else Job(taken=False)

    def hush(self, now: float) -> None:
        if self._player:
            self._player.hush()
        self._sounds = deque((sound for sound in self._sounds if sound.began <= now), self._sounds.maxlen)
        for sound in self._sounds:
            sound.due, sound.ended = min(sound.due, now), min(sound.ended, now)

    def tick(self, now: float) -> None:
        """Follow a speaker that runs late, and give up on one that hangs."""
        for sound in self._sounds:
            if sound.job.taken is None and now > sound.due + _MOST_OVERRUN_SECONDS:
                sound.job.taken, sound.job.refusal = False, "The speaker has hung. Plug it in again."
            elif sound.job.taken is None:
                sound.ended = max(sound.ended, now)

    def explains(self, start: float, end: float) -> bool:
        """Whether a sound from `start` to `end` may be Saygo's own: it lies within a tone, or is centred in speech."""
        for sound in (sound for sound in self._sounds if not sound.job.refusal):
            first, last = ((start + end) / 2,) * 2 if sound.phrase else (start + _SLACK_SECONDS, end - _SLACK_SECONDS)
            if sound.began <= first and last <= sound.ended + _ECHO_SECONDS:
                return True
        return False

    def spoke(self, start: float, end: float) -> bool:
        """Whether Saygo was saying anything at some moment from `start` to `end`."""
        return any(sound.phrase and sound.began < end and start < sound.ended + _ECHO_SECONDS for sound in self._sounds)

    def said(self, command: str, start: float, end: float) -> bool:
        """Whether Saygo was then saying something that sounds like that urgent command."""
        return any(
            echo.command == command and start < sound.began + echo.end + _MOST_DELAY and end > sound.began + echo.start
            for sound in self._sounds
            for echo in (sound.phrase.echoes if sound.phrase and not sound.job.refusal else ())
        )

    def _free_at(self, now: float) -> float:
        return max([now, *(sound.ended for sound in self._sounds if not sound.job.refusal)])

    def _play(self, audio: Audio, now: float, phrase: Phrase | None = None) -> Job:
        if self._player is None:
            return Job(taken=False, refusal=_NO_SPEAKER)
        began, job = self._free_at(now), self._player.play(audio)
        due = began + len(audio) / RATE
        self._sounds.append(_Sound(began, due, due, job, phrase))
        return job
