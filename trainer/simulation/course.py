"""A course for the simulated chair: along a 5 m room, a right angle, through an 85 cm door, and up to a table."""

import math
from dataclasses import replace

from device.model.file import Model
from firmware_bridge.simulated_chair import LENGTH, METRES_PER_SECOND, RADIANS_PER_SECOND, SimulatedChair, Wall

DOOR_X, DOOR_Y, DOOR_WIDTH = 1.3, 3.3, 0.85  # metres from the start
TABLE = (3.4, 2.7, 4.3, 3.9)  # left, near, right, far
TABLE_REACH = 0.3
_LAG_SECONDS = 0.15


def _path(*corners: tuple[float, float]) -> list[Wall]:
    return [(*start, *end) for start, end in zip(corners, corners[1:], strict=False)]  # noqa: RUF007


WALLS = (
    *_path(
        (DOOR_X, DOOR_Y - DOOR_WIDTH / 2), (DOOR_X, -0.7), (-1.5, -0.7), (-1.5, 4.3), (4.3, 4.3), (4.3, 2), (DOOR_X, 2)
    ),
    *_path((DOOR_X, DOOR_Y + DOOR_WIDTH / 2), (DOOR_X, 4.3)),
)
_TABLE_EDGES = _path((TABLE[2], TABLE[1]), TABLE[:2], (TABLE[0], TABLE[3]), TABLE[2:])


class Course:
    """A chair on the course, and its score. The clock runs from the first movement to coming to rest at the table."""

    def __init__(self) -> None:
        self.chair = SimulatedChair(lag=_LAG_SECONDS, walls=(*WALLS, *_TABLE_EDGES))
        self.seconds, self.finished = 0.0, False
        self._began: float | None = None

    def advance(self, now: float, received: bytes = b"") -> None:
        chair = self.chair
        chair.advance(now, received)
        if self._began is None and chair.moving:
            self._began = now
        if self._began is not None and not self.finished:
            self.seconds = now - self._began
            x, y = chair.x + LENGTH / 2 * math.sin(chair.heading), chair.y + LENGTH / 2 * math.cos(chair.heading)
            self.finished = not chair.moving and x > TABLE[0] - TABLE_REACH and TABLE[1] < y < TABLE[3]

    def score(self) -> str:
        bumps = "1 bump" if self.chair.bumps == 1 else f"{self.chair.bumps} bumps"
        return f"{'At the table in ' if self.finished else ''}{self.seconds:.0f} s, {bumps}"


def for_practice(model: Model) -> Model:
    """The model as if calibrated for the simulated chair, so that its steps have their true sizes there too."""
    control = model.control
    steps = replace(
        control.steps,
        metres_per_second=control.speed * METRES_PER_SECOND,
        degrees_per_second=control.steps.turn_speed * math.degrees(RADIANS_PER_SECOND),
        drive_delay=0.0,
        turn_delay=0.0,
    )
    return replace(model, control=replace(control, steps=steps))
