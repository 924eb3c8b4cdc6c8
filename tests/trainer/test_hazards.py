"""What the caregiver is told about beds, weakened halts and secrets, and what older profiles keep."""

import pytest

from firmware_bridge.errors import SaygoError
from tests.support import call, edit
from trainer.board.release import Release
from trainer.editing import editing
from trainer.export.export import build
from trainer.profile.folder import Profile

BED = """version = 1
outputs = ['relay:COM3,up=1,down=2']
commands = [
  {name = "wake", action = "wake"},
  {name = "stop", action = "stop"},
  {name = "bed up", action = "pulse up", seconds = 2},
  {name = "bed down", action = "pulse down", seconds = 2},
]
[appliances.up]
moves = true
[appliances.down]
moves = true
opposite = "up"
"""


@pytest.fixture
def bed(tmp_path):
    (tmp_path / "profile.toml").write_text(BED)
    return Profile.open(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("relay", "relay", "'up' moves, and its output has no timeout"),
        ('action = "wake"', 'action = "send"', "there is no wake word"),
        ("[appliances.up]", "[control]\nhalt_range_db = 15\n[appliances.up]", "The halt is weakened"),
        ("moves = true", "moves = false", "does not halt the long pulse of 'up'"),
    ],
)
def test_what_could_run_on_is_said_plainly(bed, old, new, warning):
    assert warning in " ".join(build(edit(bed, old, new)).findings)


def test_the_guard_needs_no_warning_but_bounds_the_pulse(bed):
    assert not any("moves" in finding for finding in build(edit(bed, "relay", "guard")).findings)
    with pytest.raises(SaygoError, match=r"2\.5 seconds or less"):
        edit(bed, "seconds = 2", "seconds = 3")


def test_an_opposite_and_a_contact_follow_a_renamed_appliance(bed):
    bed = edit(bed, "relay", "guard")
    commands = [{"name": each.name, "folder": each.folder} for each in bed.settings.commands]
    commands[2]["action"] = "pulse head"
    editing.edit(bed, editing.revision(bed), commands)
    settings = Profile.open(bed.path).settings
    assert (settings.outputs, settings.control.opposites("head")) == (("guard:COM3,head=1,down=2",), {"down"})
    assert settings.control.vocabulary().moving == {"head", "down"}


def test_a_push_address_is_remarked_on_wherever_it_goes_and_never_shown(tmp_path):
    profile = Profile.create(tmp_path / "anna", "home")
    edit(profile, "outputs = []", "outputs = ['webhook:https://ntfy.example/sesame,for=alarm,method=text']")
    told = [
        call("saygo", "export", profile.path, "-o", tmp_path / "m").stderr,
        call("saygo", "backup", profile.path, "-o", tmp_path / "b.zip").stderr,
        " ".join(Release.of_file(tmp_path / "m").objections({})),  # As for a flash, and for a card.
    ]
    assert all("is copied into each model, backup and card" in text and "sesame" not in text for text in told)


def test_a_profile_that_sets_ignore_room_opens_and_it_changes_nothing(tmp_path):
    profile = Profile.create(tmp_path, "wheelchair")
    assert edit(profile, "[control]", "[control]\nignore_room = true").settings == profile.settings


def test_new_profiles_have_their_own_name_on_a_broker_and_older_ones_keep_theirs(tmp_path):
    anna, ben = (Profile.create(tmp_path / name, "home") for name in ("anna", "ben"))
    assert len({"saygo", *(build(each).model.control.vocabulary().mqtt_name for each in (anna, ben))}) == 3
    (anna.path / "mqtt-name").unlink()
    assert build(Profile.open(anna.path)).model.control.mqtt_name == "saygo"
