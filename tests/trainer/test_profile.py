import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.model.file import is_plain_text
from firmware_bridge.errors import SaygoError
from tests.support import edit, said, write
from trainer.importing.importing import import_takes
from trainer.profile.folder import Profile
from trainer.settings.settings import first_text, folder_name, match_key

names = st.text(min_size=1, max_size=40).filter(is_plain_text)


@given(names, names)
def test_any_name_is_stored_as_text_in_a_safe_folder_of_its_own(name, other):
    assert tomllib.loads(first_text([name]))["commands"][0]["name"] == name
    assert re.fullmatch("[a-z0-9][a-z0-9_-]{0,63}", folder_name(name))
    assert (folder_name(name) == folder_name(other)) == (match_key(name) == match_key(other))


def test_windows_device_names_are_not_used_as_folders():
    assert folder_name("CON").startswith("con_")


@pytest.mark.parametrize("words", [[], ["go", "GO"], ["a\nb"], ["x" * 101], [str(n) for n in range(251)]])
def test_bad_commands_make_no_profile(tmp_path, words):
    with pytest.raises(SaygoError):
        Profile.create(tmp_path / "new", words)
    assert not (tmp_path / "new").exists()


def test_an_existing_profile_is_not_overwritten(profile):
    with pytest.raises(SaygoError, match="already exists"):
        Profile.create(profile.path, ["go"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_by_notepad_read_the_same(tmp_path, encoding):
    profile = Profile.create(tmp_path, ["lumière douce", "灯"])
    path = tmp_path / "profile.toml"
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").replace("re do", "re\xa0do").encode(encoding))
    assert Profile.open(tmp_path) == profile


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 9", "version 9.*Upgrade"),
        ('folder = "right"', 'foldr = "right"', "line 16: 'foldr'.*Did you mean 'folder'"),
        ('folder = "right"', 'folder = "../x"', "line 16: 'folder' may hold only"),
        ('folder = "right"', 'folder = "left"', "Two commands"),
        ('folder = "right"', 'sensitivity = "high"', "line 16: 'sensitivity' must be a number"),
        ("outputs = []", 'outputs = ["lime:COM3"]', "not an output"),
        ("outputs = []", "outputs = [", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, old, new, message):
    with pytest.raises(SaygoError, match=message):
        edit(Profile.create(tmp_path, ["left", "right"]), old, new)


def test_import_copies_each_take_once_and_lists_what_it_left_out(tmp_path):
    profile, source = Profile.create(tmp_path / "profile", ["left", "Café on"]), tmp_path / "in"
    good = write(source / "left" / "1.WAV", said("left"))
    write(source / "CAFE\u0301 ON" / "1.flac", said("cafe on"))
    (source / "left" / "twin.wav").write_bytes(good.read_bytes())
    (source / "left" / "notes.txt").write_text("hello")
    (source / "left" / ".DS_Store").write_text("clutter")
    (source / "lfet").mkdir()
    report = import_takes(profile, source)
    assert (report.added, report.known) == (2, 1)
    assert ["notes.txt" in report.left_out[0], "lfet" in report.left_out[1], len(report.left_out)] == [True, True, 2]
    assert [take.read_bytes() for take in profile.takes(profile.settings.commands[0])] == [good.read_bytes()]
    assert import_takes(profile, source).added == 0


def test_a_new_profile_is_private(tmp_path):
    (tmp_path / "empty").mkdir(0o755)
    for folder in ("empty", "new/inner"):
        assert Profile.create(tmp_path / folder, ["go"]).path.stat().st_mode & 0o077 == 0
