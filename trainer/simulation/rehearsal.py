"""Driving the simulated chair, through the real runtime and the real wire protocol."""

import contextlib
import itertools
import math
import threading
import time

import numpy as np

from device.audio.feed import Source
from device.control.events import Note
from device.control.pilot import Utterance
from device.model.file import Model
from device.printing import show
from device.runner import run
from firmware_bridge.errors import SaygoError
from firmware_bridge.simulated_chair import SimulatedChair
from firmware_bridge.virtual_port import VirtualPort
from trainer.simulation.course import TABLE, WALLS, Course, for_practice

_LEFT, _FAR = -1.5, 4.3  # The top left corner of the picture, in metres.
_COLUMNS, _ROWS = 48, 21
_METRES_PER_ROW = 0.25
_UPDATE_BYTES = 12
_ARROWS = "^/>\\v/<\\"


def rehearse(model: Model, source: Source, *, speaker: bool) -> SimulatedChair:
    """Prints what sets the chair moving, and a picture of the floor each time it comes to rest."""
    if not model.control.has("move"):
        raise SaygoError("This profile moves nothing. Make one with `saygo init --template wheelchair`.")
    course, done = Course(), threading.Event()
    chair = course.chair

    def follow(port: VirtualPort) -> None:
        trail, was_moving = [(0.0, 0.0)], False
        while was_moving or not done.is_set():
            received = port.read(0.02)
            course.advance(time.monotonic(), received)
            if chair.moving and not was_moving:
                print(f"{port.name} received: {received[-_UPDATE_BYTES:].hex(' ')}\n", end="", flush=True)
            if was_moving:
                trail = [*trail[-2000:], (chair.x, chair.y)]
                if not chair.moving:
                    print(f"{picture(course, trail)}\n", end="", flush=True)  # One write, as two threads print.
            was_moving = chair.moving

    def report(event: Utterance | Note) -> None:
        if isinstance(event, Note) or event.decision.accepted:
            show(event)

    with contextlib.closing(VirtualPort()) as port:
        follower = threading.Thread(target=follow, args=(port,))
        print(picture(course, []), flush=True)
        follower.start()
        try:
            run(for_practice(model), source, [f"sabertooth:{port.name}"], report, speaker=speaker)
        finally:
            done.set()
            follower.join()
    return chair


def picture(course: Course, trail: list[tuple[float, float]]) -> str:
    """The course from above, with the score. A character is about twice as tall as it is wide."""
    cells, chair = [[" "] * _COLUMNS for _ in range(_ROWS)], course.chair

    def draw(x: float, y: float, mark: str) -> None:
        cells[round((_FAR - y) / _METRES_PER_ROW)][round(2 * (x - _LEFT) / _METRES_PER_ROW)] = mark

    for x, y in itertools.product(np.linspace(TABLE[0], TABLE[2], 9), np.linspace(TABLE[1], TABLE[3], 9)):
        draw(x, y, "T")
    for x, y in (point for wall in WALLS for point in np.linspace(wall[:2], wall[2:], 2 * _COLUMNS)):
        draw(x, y, "#")
    for x, y in trail:
        draw(x, y, ".")
    draw(chair.x, chair.y, _ARROWS[round(chair.heading / (math.pi / 4)) % 8])
    degrees = round(math.degrees(chair.heading)) % 360
    caption = (
        f"Simulated chair: {chair.y:.1f} m ahead, {chair.x:.1f} m right, facing {degrees} degrees. {course.score()}."
    )
    return "\n".join([*("".join(row).rstrip() for row in cells), caption])
