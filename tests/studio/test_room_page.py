"""Teaching a ventilator, and connecting a bed and an alarm switch: in Chromium, through a real service."""

import contextlib

import numpy as np
import pytest

from tests.support import edit, track
from tools.common.link_bench import Board, Cable
from tools.control.driving.sounds import cry, quieter, room_sound
from trainer.profile.folder import Profile

pytestmark = pytest.mark.live


def test_a_ventilator_is_taught_through_the_boards_microphone(studio, visit, plugged, tmp_path):
    profile = Profile.create(tmp_path / "anna", "wheelchair")
    with (
        contextlib.closing(Cable()) as cable,
        contextlib.closing(Board(tmp_path / "b", "--link", cable.board)) as board,
    ):
        board.status()
        user = visit(studio(profile.path, env=plugged(Saygo=cable.laptop))[0])
        user.go("Board")
        user.sees("has no words yet")
        user.go("Board", "Measure the steps")
        board.say(quieter(room_sound(None, "ventilator", 0, 28), 25))
        user.press("Listen to the room")
        user.sees("Now check the user's voice")
        assert Profile.open(profile.path).settings.control.room == ()
        board.say(track(*[quieter(cry("moan", np.random.default_rng(0)), 20), 1] * 12, floor=0))
        user.press("Listen to the user")
        user.sees("soft sounds still halt over it")
        user.audit("room")
        assert Profile.open(profile.path).settings.control.room
        user.press("Forget the taught sound")
        user.sees("is forgotten")
        assert Profile.open(profile.path).settings.control.room == ()


def test_a_bed_is_offered_the_guard_and_help_a_switch(studio, visit, plugged, terminal, tmp_path):
    profile = edit(Profile.create(tmp_path / "anna", "home"), '"toggle fan"', '"pulse bed"')
    edit(profile, "[appliances.light]", "[appliances.bed]\nmoves = true\n[appliances.light]")
    user = visit(studio(profile.path, env=plugged(Arduino=terminal.port))[0])
    user.go("Board", "Connect each thing")
    user.sees("Only the guard stops it if the board fails")
    user.type("combobox", "bed", "The guard")
    user.unfold("Home Assistant, and other ways")
    user.type("combobox", "Pin of a switch that calls for help", "17")
    user.audit("bed")
    user.press("Save and go on")
    user.sees("Setting up")
    assert Profile.open(profile.path).settings.outputs == (f"guard:{terminal.port},bed=1", "gpio:alarm=17")
