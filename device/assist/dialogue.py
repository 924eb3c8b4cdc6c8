"""One client's events, and the answers to them. There is no I/O here.

Clips go through the streaming search too: it does as well as `classify` on a lone word, and far better with talk.
"""

from collections.abc import Iterator

import numpy as np
from wyoming.asr import Transcript
from wyoming.event import Event
from wyoming.wake import Detection, NotDetected

from device.assist.engine import AssistEngine
from device.assist.pcm import PcmConverter
from device.audio.format import BLOCK, RATE, Audio
from device.errors import AudioError
from device.recogniser import Recogniser
from device.search.decision import Decision
from firmware_bridge.errors import SaygoError

MOST_CLIP_SECONDS = 60


class Dialogue:
    """A connection's state. It transcribes, until the client asks it to detect."""

    def __init__(self, engine: AssistEngine) -> None:
        self._engine = engine
        self._recogniser: Recogniser | None = None  # only while there is audio, so that asking for `info` is cheap
        self._wanted: list[str] | None = None  # the wake words, while detecting
        self.end_stream()

    def end_stream(self) -> None:
        if self._recogniser:
            self._engine.give_back(self._recogniser)
        self._recogniser = None
        self._converter: PcmConverter | None = None
        self._accepted: list[Decision] = []
        self._detected = False
        self._origin = 0  # The client's time at the start of the stream, in milliseconds.

    def answer(self, event: Event) -> Iterator[Event]:
        """Yield the replies to an event. The protocol says to drop one that is unknown."""
        match event.type:
            case "describe":
                yield self._engine.info().event()
            case "ping":
                yield Event("pong", {"text": event.data.get("text")})
            case "transcribe":
                self.end_stream()
                self._wanted = None
            case "detect":
                self.end_stream()
                self._wanted = self._wake_words(event.data.get("names"))
            case "audio-start":
                self.end_stream()
            case "audio-chunk":
                if self._converter is None:
                    self._converter = PcmConverter(event.data)
                    self._origin = stamp if type(stamp := event.data.get("timestamp")) is int else 0
                yield from self._hear(self._converter.push(event.data, event.payload or b""))
            case "audio-stop":
                yield from self._conclude()
                self.end_stream()

    def _wake_words(self, names: object) -> list[str]:
        if names is not None and not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            raise SaygoError("The wake words are not a list of names. Send the names of commands, or none.")
        return names or self._engine.wake_words

    def _hear(self, audio: Audio) -> Iterator[Event]:
        recogniser = self._recogniser = self._recogniser or self._engine.borrow()
        if self._wanted is None and recogniser.seconds + len(audio) / RATE > MOST_CLIP_SECONDS:
            raise AudioError(f"The clip is longer than {MOST_CLIP_SECONDS} s. Send one command at a time.")
        for block in np.split(audio, range(BLOCK, len(audio), BLOCK)):
            yield from self._take(recogniser.push(block), recogniser.seconds)

    def _take(self, decisions: list[Decision], seconds: float) -> Iterator[Event]:
        for decision in decisions:
            if self._wanted is None:
                self._accepted += [decision] if decision.accepted else []
            elif decision.command in self._wanted and self._engine.may_tell(decision):
                self._detected = True
                yield Detection(decision.command, self._origin + round(1000 * seconds)).event()

    def _conclude(self) -> Iterator[Event]:
        if self._converter:
            yield from self._hear(self._converter.finish())
        if recogniser := self._recogniser:
            yield from self._take(recogniser.finish(), recogniser.seconds)
        if self._wanted is None:
            yield Transcript(self._engine.transcript(self._accepted)).event()
        elif not self._detected:
            yield NotDetected().event()
