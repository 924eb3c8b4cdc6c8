import datetime
from pathlib import Path

import numpy as np
import pytest

from device.audio.format import RATE
from firmware_bridge.errors import SaygoError
from tests.support import bare, edit, enrolled, said, synthetic_takes, track, write
from trainer.cli import main
from trainer.importing import unsorted
from trainer.importing.file_names import command_folder
from trainer.importing.importing import import_takes
from trainer.importing.sound_groups import sound_groups
from trainer.importing.sources import Entry
from trainer.importing.splitting import utterances
from trainer.profile import curation
from trainer.profile.folder import Profile


def spoken(*script):
    return track(0.5, *(bare(part, n) if isinstance(part, str) else part for n, part in enumerate(script)), 0.5)


def sizes(profile):
    return [len(group.clips) for group in sound_groups(profile)]


@pytest.mark.parametrize(
    ("commands", "names"),
    [
        ("help", {"01 help": "help", "Anna help 2": "help", "Bo_HELP2": "help", "helpful": None, "no help": None}),
        ("light,on,light on", {"01 light on": "light on", "Bo light 2": "light", "3 LightOn": "light on"}),
        ("light,on", {"light on": None, "Anna on 2": "on"}),
        ("light", {"light on": None, "01 light off": None}),
        ("on", {"light on": None, "recorded on monday": None}),
        ("no,help", {"Audio no 3": None, "01 no": "no", "help no 3": "help", "no 3": "no", "help no": None}),
        ("take,2,two", {"take 2": None, "Bo take two": None, "Recording 2": None}),
        ("anna,help,call anna", {"Anna help 2": "help", "Anna recording 3": None, "1 call Anna": "call anna"}),
        ("audio,at", {"WhatsApp Audio 2026-01-02 at 10.15.22": None, "PTT-20260102-WA0003": None}),
        ("go,stop", {"in/Anna go/1": "go", "go with Bo/1": None, "in/01 go/Bo stop": None, "go stop": None}),
        ("volume +,../x", {"01 volume +": "volume +", "01 volume": None, "x": None}),
        ("मदद", {"01 मदद": "मदद", "01 मददगार": None}),
    ],
)
def test_a_command_among_other_words(tmp_path, commands, names):
    profile = Profile.create(tmp_path / "Anna", commands.split(","))
    by_folder = {profile.folder(command): command.name for command in profile.settings.commands}
    entries = {name: Entry(tuple(f"{name}.m4a".split("/")), Path(), datetime.date.today()) for name in names}
    assert {name: by_folder.get(command_folder(profile, entry)) for name, entry in entries.items()} == names


def test_digits_after_a_command_are_not_taken_for_a_counter(tmp_path):
    profile = edit(Profile.create(tmp_path, ["channel"]), 'folder = "channel"', "digits = true")
    assert command_folder(profile, Entry(("Bo channel 4.wav",), Path(), datetime.date.today())) is None


@pytest.mark.parametrize(
    ("script", "count"),
    [
        (["light", 1.2, "off", 2.5, "help", 2, "light", 1.3, "off"], 3),
        (["left", 0.8, "forward", 0.9, "help", 0.7, "radio", 0.8, "stop"], 5),
        (["light", 0.45, "off", 1.2, "radio", 0.45, "on", 1.2, "help"], 3),
        (["left", 0.7, "left", 0.7, "left", 3, "help"], 4),
        ([2], 0),
    ],
)
def test_words_are_cut_apart_and_a_pause_is_not(script, count):
    assert len(utterances(spoken(*script), pause=1.5)) == count


def test_a_long_recording_is_grouped_and_named(tmp_path, capsys):
    profile = enrolled(tmp_path / "Anna", synthetic_takes(["forward"]) | {"help": []})
    long = write(tmp_path / "in" / "New Recording.wav", spoken(*["forward", 3, "help", 3] * 3))
    (tmp_path / "in" / "notes.txt").write_text("hello")
    write(tmp_path / "in" / "quiet.wav", track(2))
    assert not main(["import", str(profile.path), str(long.parent)])
    printed = capsys.readouterr()
    assert ("name them in `saygo studio`" in printed.out, printed.err.count("Left out")) == (True, 2)
    assert len(profile.all_recordings()) == 3
    assert max(path.stat().st_size for path in profile.path.rglob("*")) < long.stat().st_size / 6
    forward, help_ = sound_groups(profile)
    assert (forward.suggestion, help_.suggestion, sizes(profile)) == ("forward", None, [3, 3])
    unsorted.take_out(profile, forward.clips[1].id)
    import_takes(profile, write(tmp_path / "PTT-1.wav", said("forward", 4)))
    assert sizes(profile) == [3, 1, 3]
    ids, command = [clip.id for clip in help_.clips], profile.settings.commands[1]
    unsorted.file_under(profile, ids, profile.folder(command))
    assert (len(profile.takes(command)), import_takes(profile, long).known) == (3, 6)
    with pytest.raises(SaygoError, match="changed meanwhile"):
        unsorted.delete(profile, [forward.clips[0].id, *ids])
    (profile.path / "unsorted.json").write_text('{"groups": [1]}')
    assert sizes(profile) == [4]


def test_a_wrong_cut_is_mended_and_stays_so(tmp_path):
    profile, audio = Profile.create(tmp_path / "Anna", ["light off"]), spoken("light", 2.2, "off")
    source = write(tmp_path / "a.wav", audio)
    assert import_takes(profile, source).unsorted == 2
    joined = unsorted.join(profile, unsorted.clips(profile)[0].id)
    assert import_takes(profile, source).unsorted == 0
    (clip,) = unsorted.clips(profile)
    assert np.isclose(len(clip.audio()), len(audio), atol=RATE / 5)
    with pytest.raises(SaygoError, match="Nothing that waits"):
        unsorted.join(profile, joined)
    with pytest.raises(SaygoError, match="no pause"):
        unsorted.part(profile, unsorted.part(profile, joined))
    assert len(unsorted.clips(profile)) == 2


def test_a_file_that_comes_again_with_a_name_leaves_the_unsorted(tmp_path):
    profile, source = Profile.create(tmp_path / "Anna", ["help"]), write(tmp_path / "a.wav", said("help"))
    import_takes(profile, source)
    assert import_takes(profile, source.rename(tmp_path / "01 help.wav")).added == 1
    assert unsorted.clips(profile) == []


def test_too_many_are_refused_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(unsorted, "MAX_UNSORTED", 1)
    profile = Profile.create(tmp_path / "Anna", ["help"])
    with pytest.raises(SaygoError, match="Name some first"):
        import_takes(profile, write(tmp_path / "a.wav", spoken("go", 3, "help")))
    assert unsorted.clips(profile) == []


def test_deleting_removes_the_file_and_only_its_grade(tmp_path):
    profile = enrolled(tmp_path / "Anna", synthetic_takes(["help"], 2))
    first, second = curation.recordings(profile)
    curation.grade(profile, first, 2)
    curation.grade(profile, second, 5)
    curation.delete(profile, first)
    assert (profile.all_recordings(), list(curation.grades(profile).values())) == ([second.path], [5])
