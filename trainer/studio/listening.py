"""What the studio does with the browser's microphone. All of it runs by the audio's own time."""

import secrets
import threading
from dataclasses import asdict
from typing import Any

import numpy as np
import soxr

from device.audio.files import warm_up_mixing
from device.audio.format import BLOCK, RATE, Audio
from firmware_bridge.errors import SaygoError
from trainer.analysis.practice import Coach
from trainer.analysis.voice import measure, middle
from trainer.profile import curation
from trainer.profile.folder import Profile
from trainer.recording.manners import manner_of
from trainer.recording.recording import TOO_EARLY, Recorder, as_wav, fault_of, patient_endpointer, prompts
from trainer.settings.settings import CommandSettings
from trainer.speaking.voice import MAX_SENTENCE_SECONDS, rendered
from trainer.studio.fields import Fields
from trainer.studio.spoken_prompt import SpokenPrompt, end_within
from trainer.studio.teaching import teach_what_is_new

Event = dict[str, Any]

NOTICES = {"rest": "Time for a rest", "paused": "Paused", "done": "All done", "asleep": "Stopped listening"}

_RATES = range(8000, 384001)
_TAKES_BEFORE_REST = 12
_PATIENCE_SECONDS = 60  # An unattended page must not go on recording the room.
_REST_SECONDS = 180
_SETTLING_SECONDS = 0.5  # A word that a pause cut into does not end the pause.
_MOST_TAKES = 20
_EXERCISE_BLOCKS = 3


class Listening:
    """One use of the microphone. A subclass turns blocks of audio into events for the page."""

    def __init__(self, profile: Profile, fields: Fields) -> None:
        rate = fields.get("rate", int)
        if rate not in _RATES:
            raise SaygoError(f"The microphone runs at {rate} Hz. Choose another one.")
        self.id, self.profile = secrets.token_hex(8), profile
        self._resampler = soxr.ResampleStream(rate, RATE, 1)
        self._held = np.zeros(0, np.float32)
        self.lock = threading.Lock()
        self.opening = self.begin(fields)

    def push(self, samples: bytes) -> list[Event]:
        audio = np.frombuffer(samples, "<i2", len(samples) // 2).astype(np.float32) / np.float32(32768)
        with self.lock:
            held = np.concatenate((self._held, self._resampler.resample_chunk(audio)))
            blocks, self._held = np.split(held, [len(held) // BLOCK * BLOCK])
            return [event for block in blocks.reshape(-1, BLOCK) for event in self.hear(block)]

    def begin(self, fields: Fields) -> list[Event]:
        raise NotImplementedError

    def hear(self, block: Audio) -> list[Event]:
        raise NotImplementedError

    def close(self) -> None:
        """Let go of whatever it holds open."""

    def command(self, folder: str) -> CommandSettings:
        return command_in(self.profile, folder)


def command_in(profile: Profile, folder: str) -> CommandSettings:
    for command in profile.settings.commands:
        if command.folder == folder:
            return command
    raise SaygoError("That command is no longer in the profile. Reload the page.")


class Prompting(Listening):
    """Each take is saved the moment it ends, and the next prompt follows by itself.

    An event with a `sound` asks the page to play it, and nothing counts until the page says that it has.
    With `tells_shown`, the same goes for a written prompt, until the page says that it is on the screen.
    With `by_voice`, a rest or a pause lasts until the user makes a sound.
    """

    def begin(self, fields: Fields) -> list[Event]:
        if "queue" in fields.values:
            self._queue = [self.command(folder) for folder in fields.each("queue", str)]
        else:
            self._queue = [command for command, _ in prompts(self.profile, min(fields.get("takes", int), _MOST_TAKES))]
        self._spoken, self._by_voice = fields.get("spoken", bool, False), fields.get("by_voice", bool, False)
        self._tells_shown, self._prompts = fields.get("tells_shown", bool, False) and not self._spoken, 0
        self._recorder = Recorder(self.profile)
        warm_up_mixing()  # Earlier takes are read between prompts, and compiling that then would make one late.
        self._said: SpokenPrompt | None = None
        self._saved, self._waited, self._over = 0, 0.0, False
        self._resting = self._unanswered = False
        paused = fields.get("paused", bool, False)
        return [self._rest("paused") if paused and self._queue else self._next()]

    def note_played(self) -> None:
        with self.lock:
            if self._said:
                self._said.note_played()

    def note_shown(self, number: int) -> None:
        with self.lock:
            if self._tells_shown and number == self._prompts:
                self._recorder.prompt()

    def hear(self, block: Audio) -> list[Event]:
        if self._over:
            return []
        self._waited += len(block) / RATE
        if self._resting and self._waited > _REST_SECONDS:
            return [self._stop("asleep")]
        if self._said and not self._said.over:
            return self._hear_prompt(self._said, block)
        return self._hear_rest(block) if self._resting else self._hear_take(block)

    def close(self) -> None:
        self._over = True

    def _hear_prompt(self, said: SpokenPrompt, block: Audio) -> list[Event]:
        said.push(block)
        if not said.over:
            return [self._stop("asleep")] if self._waited > _PATIENCE_SECONDS + MAX_SENTENCE_SECONDS else []
        if self._resting:
            return []
        if said.interrupted:
            return [{"type": "verdict", "tone": "bad", "text": TOO_EARLY, "withdrawn": False}, self._next()]
        return [{"type": "turn"}]

    def _hear_rest(self, block: Audio) -> list[Event]:
        # The sound is heard to its end, so that none of it is left over to become a take.
        caught = self._recorder.endpointer.push(block)
        if caught is None or caught.start < self._rest_began + _SETTLING_SECONDS or self._is_prompt(caught.audio):
            return []
        self._resting, self._saved, self._waited = False, 0, 0.0
        self._recorder.prompt(after_a_break=True)
        return [self._next()]

    def _hear_take(self, block: Audio) -> list[Event]:
        if (verdict := self._recorder.push(block, self._queue[0], self._is_prompt)) is None:
            return [self._next()] if self._waited > _PATIENCE_SECONDS and not self._recorder.endpointer.speaking else []
        if verdict.take is None:
            refusal = {"type": "verdict", "tone": "bad", "text": verdict.text, "withdrawn": bool(verdict.again)}
            self._queue[:0] = filter(None, [verdict.again])
            # Someone who cannot read the refusal learns of it by hearing the word again.
            return [refusal, self._next()] if verdict.again or self._spoken else [refusal]
        command = self._queue.pop(0)
        self._saved, self._waited, self._unanswered = self._saved + 1, 0.0, False
        text = f"Saved “{command.name}”. {verdict.text or 'Good take.'}"
        take = {"take": curation.identifier(self.profile, verdict.take), "folder": command.folder}
        return [{"type": "verdict", "tone": "doubt" if verdict.text else "good", "text": text, **take}, self._next()]

    def _is_prompt(self, audio: Audio) -> bool:
        return self._said is not None and end_within(audio, self._said.sound) is not None

    def _next(self) -> Event:
        if not self._queue:
            return self._stop("done")
        if self._waited > _PATIENCE_SECONDS:
            if self._unanswered:  # So it was not the user who ended the last rest.
                return self._stop("asleep")
            self._unanswered = True
            return self._rest("rest")
        if self._saved >= _TAKES_BEFORE_REST:
            return self._rest("rest")
        (self._recorder.await_prompt if self._tells_shown else self._recorder.prompt)()
        command, self._prompts = self._queue[0], self._prompts + 1
        say, manner = command.say or command.name, manner_of(len(self.profile.takes(command)) + 1)
        spoken = self._speak(say, f"words/{command.folder}")
        return self._event("prompt", number=self._prompts, say=say, manner=manner.request, **spoken)

    def _rest(self, kind: str) -> Event:
        if not self._by_voice:
            return self._stop(kind)
        self._resting, self._waited, self._rest_began = True, 0.0, self._recorder.endpointer.seconds
        return self._event(kind, listening=True, **self._speak(NOTICES[kind], f"notices/{kind}"))

    def _stop(self, kind: str) -> Event:
        self._over = True
        return self._event(kind, **({"sound": f"notices/{kind}"} if self._spoken else {}))

    def _speak(self, text: str, address: str) -> Event:
        if not self._spoken:
            return {}
        self._said = SpokenPrompt(rendered(self.profile, text), self._recorder.endpointer.patience)
        self._recorder.endpointer.forget()
        self._recorder.prompt(after_a_break=True)  # Whatever comes now may be the speaker, so the last take stands.
        return {"sound": address}

    def _event(self, kind: str, **more: Any) -> Event:
        return {"type": kind, "queue": [command.folder for command in self._queue], **more}


class Practising(Listening):
    def begin(self, fields: Fields) -> list[Event]:
        self._command = self.command(fields.get("folder", str))
        teach_what_is_new(self.profile)
        self._coach = Coach(self.profile, self._command, own=fields.get("own", bool, True))
        self._endpointer = patient_endpointer(self.profile)
        self._attempts: dict[int, Audio] = {}
        self._number = 0
        return []

    def hear(self, block: Audio) -> list[Event]:
        if (caught := self._endpointer.push(block)) is None:
            return []
        if fault := fault_of(audio := caught.audio):
            return [{"type": "verdict", "tone": "bad", "text": fault}]
        attempt = self._coach.judge(audio)
        self._number += 1
        self._attempts = {n: kept for n, kept in self._attempts.items() if n > self._number - _MOST_TAKES}
        self._attempts[self._number] = audio
        sounds = [{**asdict(sound), "mark": sound.mark} for sound in attempt.sounds]
        return [{"type": "attempt", **asdict(attempt), "sounds": sounds, "number": self._number}]

    def keep(self, number: int) -> None:
        if number not in self._attempts:
            raise SaygoError("That attempt is no longer held. Say the word again.")
        self.profile.add_take(self._command, as_wav(self._attempts[number]))


class Exercising(Listening):
    def begin(self, fields: Fields) -> list[Event]:
        self._blocks: list[Audio] = []
        return []

    def hear(self, block: Audio) -> list[Event]:
        self._blocks.append(block)
        if len(self._blocks) < _EXERCISE_BLOCKS:
            return []
        voice, self._blocks = measure(np.concatenate(self._blocks)), []
        voiced = np.isfinite(voice.pitch).mean() > 0.5
        pitch, first, second = (middle(track) if voiced else None for track in (voice.pitch, *voice.formants.T))
        return [{"type": "voice", "loudness": middle(voice.loudness), "pitch": pitch, "f1": first, "f2": second}]
