"""How often a cancel that comes hard on a command keeps a heater from going on, or at least switches it off again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from device.audio.format import RATE, Audio
from tools.control.driving.scene import Scene, User
from tools.control.driving.sounds import onset_of

_GAPS = (0.05, 0.15, 0.3, 0.6, 1.5)
_WORDS = ("forward", "backward", "left", "right")  # Each stands in for a command that switches.


def taking_back(user: User, silence: Audio) -> Iterator[tuple[str, float]]:
    control = user.model.control
    rules = tuple(replace(r, action="on", target="heater") if r.command in _WORDS else r for r in control.rules)
    user = replace(user, model=replace(user.model, control=replace(control, rules=rules)))
    for seed, (word, gap) in enumerate((word, gap) for word in _WORDS * 2 for gap in _GAPS):
        scene = Scene(user, silence, seed)
        scene.wait(1)
        scene.wake()
        command, cancel = scene.take(word), scene.take("cancel")
        parts = (
            command[: len(command) - onset_of(command[::-1])],
            np.zeros(round(gap * RATE)),
            cancel[onset_of(cancel) :],
        )
        scene.play(np.concatenate(parts, dtype=np.float32))
        scene.wait(7)
        yield f"cancel {gap:.2f} s after: never on, %", 100 * all(note.event != "on" for note in scene.notes)
        yield f"cancel {gap:.2f} s after: ends off, %", 100 * (not scene.machine.state.on)
