"""Step sizes, the ramp, calibration and the course, with the template's own settings."""

import math

import pytest

from device.control.events import Heard
from device.control.machine import Machine
from firmware_bridge.errors import SaygoError
from firmware_bridge.outputs.receiver import Motion
from firmware_bridge.outputs.sabertooth import orders
from firmware_bridge.simulated_chair import SimulatedChair
from tests.support import edit
from trainer.editing.chair_calibration import calibrate_chair
from trainer.profile.folder import Profile
from trainer.simulation.course import Course


@pytest.fixture
def profile(tmp_path):
    return Profile.create(tmp_path, "wheelchair")


def drive(profile, script, target=None, *, share=1.0, dead=0.0):
    """Commands 4 s apart, on a chair that has only a `share` of the speed and ignores each step for `dead` seconds."""
    machine, target = Machine(Profile.open(profile.path).settings.control), target or SimulatedChair(lag=0.15)
    for number, command in enumerate(["wake", *script.split(", ")]):
        if command:
            machine.hear(Heard(command, 4 * number - 0.5, 4 * number, 4 * number), 4 * number)
        for tick in range(400):
            motion = machine.motion(now := 4 * number + tick / 100) and machine.motion(now - dead)
            target.advance(
                now, orders(motion and tick / 100 >= dead and Motion(motion.direction, share * motion.speed))
            )
    return target


@pytest.mark.parametrize(
    ("script", "metres", "degrees"),
    [
        ("forward, forward", 0.2, 0),
        ("forward, more, long way", 2.3, 0),
        ("backward, long way", -0.6, 0),
        ("right", 0, 10),
        ("right, more", 0, 45),
        ("left, long way", 0, -90),
        ("right, more, more", 0, 90),
        ("long way, more", 0, 0),
        ("forward, stop, long way", 0.1, 0),
        ("forward, wake, long way", 0.1, 0),
        ("forward, , , long way", 0.1, 0),
        ("forward, sleep, long way, forward", 0.1, 0),
    ],
)
def test_steps_have_their_sizes(profile, script, metres, degrees):
    chair = drive(profile, script)
    assert (chair.y, math.degrees(chair.heading)) == (pytest.approx(metres, abs=0.03), pytest.approx(degrees, abs=1.5))


def test_speed_rises_gently_a_halt_is_immediate_and_no_step_outlasts_the_limit(profile):
    machine = Machine(edit(profile, "long_metres = 1.7", "long_metres = 3").settings.control)
    for now, command in enumerate(["wake", "forward", "long way"], -2):
        machine.hear(Heard(command, now - 0.1, now, now), now)
    assert [machine.motion(now).speed for now in (0.1, 0.25, 0.5, 2.49)] == pytest.approx([0.09, 0.225, 0.45, 0.45])
    assert machine.motion(2.5) is None
    machine.voice(1)
    assert machine.motion(1) is None


def test_calibration_gives_a_faster_and_sluggish_chair_true_steps(profile):
    def measured():
        scripts = ("forward", "forward, long way", "right", "right, long way")
        chairs = [drive(profile, script, share=1.3, dead=0.2) for script in scripts]
        return [100 * chair.y + math.degrees(chair.heading) for chair in chairs]

    before = measured()
    assert before[1] > 200
    calibrate_chair(profile, before)
    assert measured() == pytest.approx([10, 180, 10, 90], rel=0.02, abs=1.5)
    control = Profile.open(profile.path).settings.control
    assert control.steps.calibrated_for == control.speeds


@pytest.mark.parametrize("measured", [[180, 10, 10, 90], [10, 10, 10, 90], [0.1, 1.8, 10, 90], [math.nan] * 4, [1]])
def test_impossible_measurements_change_nothing(profile, measured):
    with pytest.raises(SaygoError):
        calibrate_chair(profile, measured)
    assert Profile.open(profile.path) == profile


@pytest.mark.parametrize(("mores", "bumps"), [(3, 0), (2, 1)])
def test_the_course_is_finished_through_the_door_and_not_through_the_wall(profile, mores, bumps):
    course = drive(profile, f"forward, long way, {'more, ' * mores}right, long way, forward, long way", Course())
    assert (course.chair.bumps, course.finished, course.chair.x > 1.3) == (bumps, False, not bumps)
    course = drive(
        profile, f"forward, long way, {'more, ' * mores}right, long way, forward, long way, more, more", Course()
    )
    assert course.finished == (not bumps)


def test_the_chair_coasts():
    chair = SimulatedChair(lag=0.15)
    for now in range(21):
        chair.advance(now / 10, orders(Motion("forward", 1) if now < 20 else None))
    halted = chair.y
    chair.advance(9)
    assert (chair.y - halted, chair.moving) == (pytest.approx(1.7 * 0.15, rel=0.06), False)
