"""Decisions and actions as lines of text or JSON."""

import json
import sys
from typing import Any

from device.control.events import Happening, Note
from device.control.pilot import Utterance
from device.search.decision import Decision

TROUBLES = (Happening.FAULT, Happening.DEAF, Happening.UNDELIVERED)


def fields(decision: Decision) -> dict[str, Any]:
    verdict = {"command": decision.command, "confidence": decision.confidence, "accepted": decision.accepted}
    verdict["reason"] = decision.reason
    return verdict | ({"digits": decision.digits} if decision.digits else {})


def entry(event: Utterance | Note) -> dict[str, Any]:
    if isinstance(event, Note):
        return {"event": event.event, "detail": event.detail}
    times = {"start": event.decision.start, "end": event.decision.end, "time": event.seconds}
    return fields(event.decision) | {name: round(value, 3) for name, value in times.items()}


def verdict(decision: Decision) -> str:
    words = decision.text or "no command"
    if decision.accepted:
        return f"{words}, confidence {decision.confidence:.1f}"
    return f"rejected (nearest: {words}), confidence {decision.confidence:.1f}, reason: {decision.reason}"


def show(event: Utterance | Note, *, as_json: bool = False) -> None:
    """Print an event as a line of text or JSON. Troubles go to standard error as well as to a JSON stream."""
    fault = isinstance(event, Note) and event.event in TROUBLES
    if isinstance(event, Note):
        text = f"{event.event}: {event.detail}".removesuffix(": ")
    else:
        text = f"{event.seconds:.2f} s: {verdict(event.decision)}"
    if fault:
        print(text, file=sys.stderr, flush=True)
    if as_json or not fault:
        print(f"{json.dumps(entry(event)) if as_json else text}\n", end="", flush=True)
