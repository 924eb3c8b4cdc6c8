"""Which near misses the board keeps as takes."""

from dataclasses import replace

import numpy as np
import pytest

from device.control.events import Heard
from device.control.lessons import Lessons
from device.control.machine import Machine
from device.search.decision import Decision, Reason
from device.search.second_try import SecondTry
from tests.device.test_asking import CONTROL


def kept(script, control=CONTROL):
    """Words two seconds apart, with "?" after a near miss, and seconds of waiting. Gives the places of those kept."""
    machine, lessons, second_try, now, found = Machine(control), Lessons(control), SecondTry(), 0.0, []
    for place, item in enumerate([*script, 60]):
        now += 2 if isinstance(item, str) else item
        machine.tick(now)
        found += [int(lesson.audio[0]) for lesson in lessons.take(now)]
        if isinstance(item, str):
            reason = Reason.UNSURE if item.endswith("?") else None
            decision = second_try.settled(
                Decision(item.rstrip("?"), 0, not reason, now - 0.8, now - 0.4, reason=reason)
            )
            heard = Heard(decision.command, decision.start, decision.end, now)
            effects = (machine.hear if decision.accepted else machine.doubt)(heard, now)
            lessons.follow(decision, np.array([place]), effects, now)
    return found


@pytest.mark.parametrize(
    ("script", "places"),
    [
        (["wake", "light?", "yes"], [1]),
        (["wake", "light?", "light?"], [1]),
        (["wake", "light?", "light"], [1]),
        (["wake?", "wake?"], [0]),
        (["help?", "help?"], [0]),
        (["wake", "light?", "yes", "fan?", "yes"], [1, 3]),
        (["wake", "light?"], []),
        (["wake", "light", "yes"], []),
        (["wake", "light?", "no", "light"], []),
        (["wake", "light?", "fan", "light"], []),
        (["wake", "light?", "yes", "no"], []),
        (["wake", "light?", "yes", 9, "no"], [1]),
        (["wake", "light?", 7, "yes"], []),
        (["wake", "heater", "fan?", "yes"], []),
        (["light?", "light?"], []),
    ],
)
def test_a_near_miss_is_kept_only_if_the_user_bore_it_out(script, places):
    assert kept(script) == places


def test_the_word_again_answers_for_as_long_as_the_question_waits():
    assert kept(["wake", "light?", 8, "light?"], replace(CONTROL, confirm_seconds=12)) == [1]
