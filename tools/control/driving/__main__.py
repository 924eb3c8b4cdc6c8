"""Measure driving, halting and taking back."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from device.audio.format import RATE
from device.control.events import Cause
from firmware_bridge.simulated_chair import LENGTH
from tools.common.measuring import Bench, Figures, Tally, joined, measure, rounded
from tools.common.speech import load
from tools.control.driving import cries
from tools.control.driving.scene import Scene, User
from tools.control.driving.sounds import level_of, onset_of, quieter, room_sound
from tools.control.driving.taking_back import taking_back
from tools.control.stop_times import timed
from trainer.augmentation.voice import slur, whisper
from trainer.corpora.manifest import read_manifest
from trainer.editing.room_teaching import ROOM_SECONDS
from trainer.simulation import course

Trials = Iterator[tuple[str, float]]
Rooms = Callable[[User, str, float, int], Scene]

_ROOMS = (("talk", math.inf), ("taught ventilator", 25), ("ventilator", 25), ("talk", 25), ("music", 25))
_MOTIONS = ("forward", "long way", "left", "more", "backward", "more", "right", "long way")
_MOST_COMMANDS = 45
_TASKS = ("steps", "halts", "cries", "cancels", "course", "intruders", "idle")
_CRY_TRIALS = 150


def _scene(corpus: Path, user: User, kind: str, down_db: float, seed: int) -> Scene:
    sound = kind.removeprefix("taught ")
    if sound != kind:
        user = user.taught(quieter(room_sound(corpus, sound, 1, ROOM_SECONDS), down_db))
    scene = Scene(user, quieter(room_sound(corpus, sound), down_db), seed)
    scene.wait(6)
    return scene


def _name(kind: str, down_db: float) -> str:
    return "quiet" if down_db == math.inf else f"{kind}{down_db}"


def steps(user: User, rooms: Rooms) -> Trials:
    for kind, down in _ROOMS:
        scene = rooms(user, kind, down, 0)
        for word in _MOTIONS * 3:
            scene.wake()
            scene.notes.clear()
            started = scene.say(word, "move")
            refused = any(note.cause in (Cause.VOICE_BEFORE, Cause.VOICE_AFTER) for note in scene.notes)
            if started or refused:
                yield f"steps refused for a voice, %: {_name(kind, down)}", 100 * (not started)
            if started:
                scene.wait(3)
                whole = any(note.cause == Cause.STEP_ENDED for note in scene.notes)
                yield f"whole steps, %: {_name(kind, down)}", 100 * whole


def halts(user: User, rooms: Rooms) -> Trials:
    """Any of the user's words, begun at a random moment of a 2.5 s step."""
    user, words = replace(user, model=timed(user.model, 2.5)), sorted(user.takes)
    for kind, down in _ROOMS[:2]:
        scene = rooms(user, kind, down, 1)
        for manner in ("plain", "soft", "whispered", "slurred") * 6:
            scene.wake()
            scene.play(command := scene.take("forward"))
            if (
                not scene.wait(2, "move")
                or scene.wait(scene.rng.uniform(0, 1.2), "halt")
                or not scene.machine.motion(scene.now)
            ):
                scene.wait(3)
                continue
            word = scene.take(words[scene.rng.integers(len(words))])
            word = whisper(word, scene.rng) if manner == "whispered" else word
            word = slur(word, scene.rng, severity=1) if manner == "slurred" else word
            word = word[onset_of(word) :] * np.float32(
                level_of(command) / level_of(word) * (1 if manner == "plain" else 0.316)
            )
            lead, began = int(scene.rng.integers(RATE // 25)), scene.now
            scene.play(np.pad(word, (lead, 0)))
            scene.wait(3, "halt")
            delay = 1000 * (scene.now - began - lead / RATE)
            yield from ((f"halt, ms: {group}", delay) for group in (manner, _name(kind, down), "all"))
            yield from ((f"halts within {limit} ms, %", 100 * (delay <= limit)) for limit in (150, 300))
            scene.wait(3)


def distress(user: User, corpus: Path, number: int) -> Trials:
    for seed in range(number * _CRY_TRIALS, (number + 1) * _CRY_TRIALS):
        trial = cries.trial(user, corpus, seed)
        if trial.audible is None:
            continue
        yield "cries: still 300 ms after it is 10 dB over the room, %", 100 * (not trial.ran_on)
        if trial.follows_word:
            yield "cries straight after the word: no step starts, %", 100 * (not trial.moved)
        elif trial.moved and trial.moved[-1] > trial.audible:
            yield "cries: halt, ms", 1000 * (trial.moved[-1] - trial.audible)


def drive(user: User, rooms: Rooms) -> Trials:
    """The driver says whatever gives the longest step that does not overshoot the present leg."""
    for kind, down in (("talk", math.inf), ("talk", 20)):
        for run in range(3):
            scene = rooms(user, kind, down, run)
            chair, began = scene.course.chair, scene.now
            chair.x, chair.y = scene.rng.uniform(-0.3, 0.3), scene.rng.uniform(-0.15, 0.3)
            table = course.TABLE[0] - LENGTH / 2 - course.TABLE_REACH / 2
            _leg(scene, lambda: course.DOOR_Y - chair.y, ("forward", "backward"), 0.07)  # noqa: B023
            _leg(scene, lambda: 90 - math.degrees(chair.heading), ("right", "left"), 6)  # noqa: B023
            _leg(scene, lambda: table - chair.x, ("forward", "backward"), 0.13)  # noqa: B023
            results = (scene.commands, scene.now - began, chair.bumps, 100 * scene.course.finished)
            for figure, value in zip(("commands", "seconds", "bumps", "finished, %"), results, strict=True):
                yield f"course, {_name(kind, down)}: {figure}", value


def _leg(scene: Scene, left: Callable[[], float], directions: tuple[str, str], tolerance: float) -> None:
    while abs(left()) > tolerance and scene.commands < _MOST_COMMANDS:
        scene.wake()
        direction, sizes = directions[left() < 0], {}
        for word in (direction, "more", "long way"):
            if (step := scene.machine.step_for(word, scene.now + 1.5)) and step.direction == direction:
                sizes[word] = step.amount or (45 if tolerance > 1 else 0.51)
        fitting = [word for word, size in sizes.items() if size < abs(left()) + max(tolerance, min(sizes.values()) / 2)]
        if not fitting:
            return
        scene.say(max(fitting, key=sizes.__getitem__), "move")
        scene.rest()


def intruders(user: User, rooms: Rooms) -> Trials:
    """Each of the user's other words, straight after a step, when every motion command is live."""
    others = sorted(set(user.takes) - {command.name for command in user.model.commands})
    for name, down in (("quiet", math.inf), ("fan15", 15)):
        scene = rooms(user, "fan", down, 2)
        for word in others * 3:
            for _ in range(4):
                scene.wake()
                if scene.machine.step_for("more", scene.now + 2):
                    break
                scene.say("left", "move")
                scene.rest()
            yield f"other words that move it, %: {name}", 100 * bool(scene.say(word, "move"))
            scene.rest()


def idle(user: User, corpus: Path) -> Trials:
    clips = [clip for name in ("talk", "sounds", "triggers") for clip in read_manifest(corpus / f"{name}.csv")]
    audio = np.concatenate(list(map(load, clips)))
    scene = Scene(user, audio, 0)
    scene.wait(len(audio) / RATE)
    yield "steps in all the talk and sounds", sum(note.event == "move" for note in scene.notes)


def _tally(bench: Bench, task: str, number: int) -> Tally:
    corpus, tally = bench.test_corpora, defaultdict(list)
    user, rooms = User.of(corpus, number, bench.kept("drivers")), partial(_scene, corpus)
    trials: dict[str, Callable[[], Trials]] = {
        "steps": partial(steps, user, rooms),
        "halts": partial(halts, user, rooms),
        "cries": partial(distress, user, corpus, number),
        "cancels": partial(taking_back, user, np.zeros(RATE, np.float32)),
        "course": partial(drive, user, rooms),
        "intruders": partial(intruders, user, rooms),
        "idle": partial(idle, user, corpus),
    }
    for name, value in trials[task]():
        tally[name].append(value)
    return tally


def _summary(task: str, bench: Bench) -> Figures:
    with ProcessPoolExecutor(2) as pool:
        tally, figures = joined(pool.map(partial(_tally, bench, task), range(bench.speakers))), {}
    for name, values in sorted(tally.items()):
        summary = rounded(mean=np.mean(values), median=np.median(values), most=np.max(values))
        figures[name] = {"trials": len(values)} | summary
    return figures


if __name__ == "__main__":
    measure(__doc__, **{task: partial(_summary, task) for task in _TASKS})
