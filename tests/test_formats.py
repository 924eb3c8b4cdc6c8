"""What a release stored must open in every later one. The samples in formats/ are never changed, only added to."""

import shutil

import pytest

from device.model.file import Model
from device.recogniser import Recogniser
from firmware_bridge.outputs.receiver import Button
from tests.support import ROOT, adapted, exported, load
from trainer.activities.activity_file import own_activities
from trainer.profile import curation
from trainer.profile.folder import Profile
from trainer.profile.remote_file import stored_buttons

VERSIONS = sorted((ROOT / "tests" / "formats").iterdir())


def answers(model, profile):
    recogniser = Recogniser(model)
    decisions = [recogniser.classify(load(take)) for c in profile.settings.commands for take in profile.takes(c)]
    return [decision.command for decision in decisions if decision.accepted]


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_stored_files_open_whole_and_still_recognise(folder, tmp_path):
    profile, expected = Profile.open(shutil.copytree(folder / "profile", tmp_path / "p")), ["left"] * 2 + ["arrêt"] * 2
    assert (profile.flashed().name, list(curation.grades(profile).values())) == ("0001.npz", [4])
    stored = [Model.load(folder / f"{front_end}.saygo") for front_end in ("mfcc", "neural")]
    for model in (*stored, exported(profile), adapted(profile, "word-map")):  # The last reads the base model.
        assert answers(model, profile) == expected
        assert model.outputs == ("line:/dev/ttyUSB0",)


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_stored_activities_and_buttons_open_whole(folder, tmp_path):
    profile = Profile.open(shutil.copytree(folder / "profile", tmp_path / "p"))
    (activity,) = own_activities(profile)
    assert (activity.kind, activity.prompt) == ("scene", "The room is hot. What do you ask for?")
    assert (activity.lines, activity.picture) == (["open / unlock", "window"], "window")
    assert stored_buttons(profile.path) == {"power": Button("power", 38000, (9000, 4500, 560, 40000))}


@pytest.mark.parametrize("folder", VERSIONS[2:], ids=lambda folder: folder.name)
def test_a_stored_owner_and_taught_sound_open_whole(folder, tmp_path):
    profile = Profile.open(shutil.copytree(folder / "profile", tmp_path / "p"))
    for model in (Model.load(folder / "mfcc.saygo"), exported(profile)):
        assert model.owner == (folder / "profile" / "identity").read_text()
        assert model.control.room == (tuple(range(60, 80)),)
