"""What Saygo says aloud. The words "stop" and "help" are kept out of it, since it must go on hearing those."""

from collections.abc import Sequence

from device.control.events import Note
from device.control.pairing import questions
from device.model.rules import URGENT, Control
from firmware_bridge.outputs.receiver import Signal

_NOT_DONE = "That did not get through."
_NOT_CALLED = "Your call has reached nobody yet."
_CALLED = "Your call has been sent."
_CANCELLED = "The alarm is over."
_DEAF = "I cannot hear. Please check my microphone."
_OUTPUT_LOST = "I have lost a connection."
_AUDIO_LOST = "I lost the sound for a moment."


def sentences(control: Control) -> list[str]:
    """All that a profile can ever say."""
    said = [rule.target for rule in control.rules if rule.action == "speak"]
    if control.spoken_feedback:
        said += [
            _NOT_DONE,
            _DEAF,
            _OUTPUT_LOST,
            _AUDIO_LOST,
            *[_NOT_CALLED, _CALLED, _CANCELLED] * control.has("alarm"),
        ]
        said += [f"{name} {state}" for name in control.vocabulary().appliances for state in ("on", "off")]
        asked = [r for r in control.acting if r.action not in (*URGENT, "wake", "sleep", "confirm", "cancel")]
        said += [_question(rule.command) for rule in asked if rule.confirm or control.confirm_below]
        scans = control.switch.enabled and not control.switch.command
        said += [rule.command for rule in control.acting if scans and rule.action != "stop"]
        said += questions(control)
    return list(dict.fromkeys(said))


def sentence_for(signal: Signal, notes: Sequence[Note]) -> str | None:
    """The words that go with a signal, given the notes that came with it; None if its tone says enough."""
    details = {note.event: note.detail for note in notes}
    alarm = details.get("alarm", "")
    if signal == Signal.OFF and alarm.startswith("cancelled"):
        return _CANCELLED
    if signal in (Signal.ON, Signal.OFF) and signal.value in details:
        return f"{details[signal.value]} {signal.value}"
    return {
        Signal.ACCEPTED: _CALLED if alarm == "delivered" else None,
        Signal.CONFIRM: details.get("ask") or _question(details.get("confirm", "")),
        Signal.UNDELIVERED: _NOT_CALLED if details.get("undelivered", "").startswith("the alarm") else _NOT_DONE,
        Signal.DEAF: _DEAF,
        Signal.FAULT: _OUTPUT_LOST if any(note.of_output for note in notes) else _AUDIO_LOST,
    }.get(signal)


def _question(command: str) -> str:
    return f"Did you say {command}?"
