"""Buttons from bare timings, whether a file lists them or the board has heard them."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from firmware_bridge.infrared.lirc import LONGEST_CODE, MOST_DURATIONS
from firmware_bridge.outputs.receiver import Button
from trainer.remote.protocols import PROTOCOLS, RemoteError, Scancode, alike, decode, encode

_GAP = 5500  # Longer than the dark of NEC's leader, and shorter than that between Sony's frames.
_LAST_GAP = 100_000
_REPEAT_MARK = 5  # A frame of so few durations says only that the button is still held.
_USUAL_CARRIER = 38_000


def frames(durations: Sequence[int]) -> list[list[int]]:
    """Split timings at their gaps. Each frame ends with its gap."""
    found: list[list[int]] = [[]]
    paired = [*durations, _LAST_GAP] if len(durations) % 2 else list(durations)
    for light, dark in zip(paired[::2], paired[1::2], strict=True):
        found[-1] += [light, dark]
        if dark > _GAP:
            found.append([])
    return [frame for frame in found if frame]


def scancode(durations: Sequence[int]) -> Scancode | None:
    """The code that these timings carry, if it is a known one and they carry nothing else."""
    first, *rest = (frame[:-1] for frame in frames(durations))
    if rest and len(rest[-1]) < len(first):  # A recording may end in mid-frame.
        rest.pop()
    code = decode(first)
    return code if code and all(len(frame) <= _REPEAT_MARK or decode(frame) == code for frame in rest) else None


def describe(button: Button) -> str:
    return str(scancode(button.durations) or f"{len(button.durations)} timings at {button.carrier_hz / 1000:.0f} kHz")


def as_written(name: str, carrier_hz: int, durations: Sequence[int]) -> Button:
    """Keep a file's timings, unless they are of a protocol that needs a toggle bit or several frames."""
    if not 20_000 <= carrier_hz <= 500_000:
        raise RemoteError(f"its carrier is {carrier_hz} Hz, and not from 20 to 500 kHz. Learn the button instead.")
    if len(durations) < 3 or min(durations) <= 0:
        raise RemoteError("it has too few timings, or one of zero. Copy it again.")
    if code := scancode(durations):
        button = encode(name, code)
        if button.alternate or PROTOCOLS[code.protocol].frames > 1:
            return replace(button, carrier_hz=carrier_hz)
    return Button(name, carrier_hz, _fitted(frames(durations)))


def as_heard(name: str, durations: Sequence[int]) -> Button:
    """Clean a receiver's timings. It cannot see the carrier, so an unknown protocol gets the usual one."""
    parts = frames(durations)
    if code := scancode(durations):
        # Some sets wait for a second whole frame, if their remote sends one.
        return encode(name, code, min(2, sum(len(frame) == len(parts[0]) for frame in parts)))
    kept = _fitted(parts)
    even = [round(median(o for o in kept[n % 2 :: 2] if abs(o - each) <= each / 6)) for n, each in enumerate(kept)]
    return Button(name, _USUAL_CARRIER, _fitted(frames(even)))


def same_press(one: Button, other: Button) -> bool:
    """Whether two buttons send the same, however long each was held."""
    pairs = list(zip(frames(one.durations), frames(other.durations), strict=False))
    return all(alike(a[:-1], b[:-1]) for a, b in pairs[: max(1, len(pairs) - 1)])


def _fitted(parts: list[list[int]]) -> tuple[int, ...]:
    """Join frames, leaving out those repeats at the end that one write to the kernel cannot hold."""
    kept: list[int] = []
    for count, frame in enumerate(parts):
        if sum(kept) + sum(frame[:-1]) > LONGEST_CODE or len(kept) + len(frame) > MOST_DURATIONS:
            earlier = [each[:-1] for each in parts[:count]]
            repeats = [any(alike(each[:-1], e[: len(each) - 1]) for e in earlier) for each in parts[count:]]
            if not (kept and all(repeats)):
                raise RemoteError(
                    f"it is over {LONGEST_CODE / 1e6:g} s or {MOST_DURATIONS} timings, which Linux cannot send. "
                    "Record one short press."
                )
            break
        kept += frame
    return (*kept[:-1], min(kept[-1], _LAST_GAP))
