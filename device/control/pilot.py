"""Audio in, effects out: the recogniser, the onset detector and the vocal switch around the state machine.

Like the machine it does no I/O and reads no clock, so a test can run an hour of audio through it in seconds.
"""

from collections import deque
from dataclasses import dataclass, field

from device.audio.format import Audio
from device.control.machine import Effect, Heard, Machine, Note
from device.control.onset import OnsetDetector
from device.control.tones import Tones
from device.control.vocal_switch import Click, Scanner, VocalSwitch
from device.model.file import Model
from device.recogniser import Recogniser
from device.search.verdict import Decision
from firmware_bridge.outputs.receiver import Signal

_COMMAND_BLOCKS = 40
_LEAST_ATTEMPT_SECONDS = 0.2  # A shorter sound is not told "not understood".
_LEAST_PROMINENCE_DB = 12  # Nor is a piece of running talk,
_DISTANT_DB = 12  # or speech this much fainter than the last command.
_NEAR_MISS = -5.0
_LEAST_KEPT = -12.0  # Near misses are worth reviewing. Most talk in the room scores below this.
_KEPT_MARGIN = 0.4


@dataclass(frozen=True)
class Utterance:
    decision: Decision
    seconds: float  # of audio, when it was decided
    audio: Audio | None = field(default=None, compare=False)  # only if the profile keeps utterances


Event = Effect | Utterance


class Pilot:
    def __init__(self, model: Model, tones: Tones) -> None:
        self._control, self._tones = model.control, tones
        self._sensitivities = {command.name: command.sensitivity for command in model.commands}
        self._stops = {rule.command for rule in model.control.rules if rule.action == "stop"}
        self._moves = model.control.has("move")
        self.machine = Machine(model.control)
        self._recogniser = Recogniser(model)
        self._user_loudness: float | None = None  # Of the last command.
        self._onsets = OnsetDetector()
        self._powers = deque([0.0], _COMMAND_BLOCKS)  # Of the audio that led up to a step.
        self._switch = VocalSwitch(model.control.switch) if model.control.switch.enabled else None
        self._scanner = Scanner(model.control.switch.scan_seconds)

    def listen(self, audio: Audio, captured: float, now: float) -> list[Event]:
        """`captured` is when the block's last sample reached the microphone."""
        events: list[Event] = []
        excesses = self._onsets.push(audio) if self._switch or self._moves else None
        voice = excesses is not None and self._is_voice(audio, now)
        if voice:  # Before the recogniser, which may be slow or may raise.
            events += self.machine.voice(now)
        for decision in self._recogniser.push(audio, alert=self._moves and self.machine.motion(now) is not None):
            events += self._decided(decision, captured, now)
        if self._switch and excesses is not None and (click := self._switch.push(audio, excesses)):
            events += self._clicked(click, captured, now)
        if voice:  # The user may be calling "stop" already as the step begins.
            events += self.machine.voice(now)
        return self._sounded(events, now)

    def tick(self, now: float) -> list[Event]:
        events: list[Event] = [*self.machine.tick(now)]
        if offer := self._scanner.tick(now):
            self._tones.sound(offer[0], now)
            events.append(Note("offer", offer[1]))
        return self._sounded(events, now)

    def finish(self, now: float) -> list[Event]:
        """The audio has ended. A last command is carried out, unless it would move."""
        self.machine.can_move = False
        return [event for decision in self._recogniser.finish() for event in self._decided(decision, now, now)]

    def fault(self, cause: str, now: float) -> list[Event]:
        """Stop, sleep and forget whatever was being said."""
        events: list[Event] = [*self.machine.fault(cause, now)]
        self._recogniser.reset()
        self._onsets.reset()
        self._scanner.cancel()
        if self._switch:
            self._switch.reset()
        return self._sounded(events, now)

    def _is_voice(self, audio: Audio, now: float) -> bool:
        power = float(audio.var()) if len(audio) else 0.0
        if not self.machine.motion(now):
            self._powers.append(power)
        return self._onsets.sounding and power >= max(self._powers) * 10 ** (-self._control.halt_range_db / 10)

    def _decided(self, decision: Decision, captured: float, now: float) -> list[Event]:
        seconds = self._recogniser.seconds
        start, end = (captured - seconds + moment for moment in (decision.start, decision.end))
        command = decision.command if decision.accepted else None
        own_tone = self._tones.explain(start, end)
        # A switch user's words cannot be told apart, but obeying a doubtful "stop" is harmless.
        if command not in self._stops and (self._switch or own_tone):
            return []
        if command is None:
            effects = self.machine.not_understood() if self._is_attempt(decision) else []
        else:
            self._user_loudness = decision.loudness
            surplus = decision.confidence + self._sensitivities[command]
            effects = self.machine.hear(Heard(command, start, end, captured, surplus, decision.digits), now)
        if own_tone:  # Or a tone taken for "stop" would set off the next.
            effects = [effect for effect in effects if isinstance(effect, Note)]
        kept = self._control.keep_utterances and (decision.accepted or decision.confidence > _LEAST_KEPT)
        audio = self._recogniser.audio(decision.start - _KEPT_MARGIN, decision.end + _KEPT_MARGIN) if kept else None
        return [Utterance(decision, seconds, audio), *effects]

    def _is_attempt(self, decision: Decision) -> bool:
        """Whether a rejected sound was probably the user. Until they have been heard, only a near miss counts."""
        if decision.end - decision.start < _LEAST_ATTEMPT_SECONDS or decision.prominence <= _LEAST_PROMINENCE_DB:
            return False
        if self._user_loudness is None:
            return decision.confidence > _NEAR_MISS
        return decision.loudness > self._user_loudness - _DISTANT_DB

    def _clicked(self, click: Click, captured: float, now: float) -> list[Event]:
        start, end = captured - click.began_ago, captured - click.ended_ago
        if self._tones.explain(start, end):
            return []
        command = self._control.switch.command or self._scanner.click(start, now, self.machine.choices())
        return [Note("click"), *(self.machine.hear(Heard(command, start, end, captured), now) if command else ())]

    def _sounded(self, events: list[Event], now: float) -> list[Event]:
        """No tone sounds while moving: it would halt the chair, or mask the voice that should."""
        signals = [event for event in events if isinstance(event, Signal)]
        if signals and not self.machine.motion(now):
            self._tones.sound(signals[-1], now)
        return events
