"""Looking after a profile: comparing models, going back, sorting takes, backups and the report."""

import datetime
import html
import zipfile

import pytest

from firmware_bridge.errors import SaygoError
from tests.support import WORDS, call, edit, refusal, said, succeed
from trainer.adaptation.adapt import adapt
from trainer.analysis.comparison import against_present, compare, go_back
from trainer.analysis.report import report
from trainer.cli import main
from trainer.editing import editing
from trainer.export.export import build
from trainer.importing.backup import back_up, restore
from trainer.profile import curation
from trainer.profile.folder import Profile, recency
from trainer.recording.recording import as_wav


def contents(folder):
    files = [p for p in folder.rglob("*") if p.is_file() and p.name != ".lock" and p.parent.name != ".cache"]
    return {p.relative_to(folder): p.read_bytes() for p in files}


def test_a_changed_voice_favours_the_new_model_and_flashing_the_old_is_stopped(profile):
    first, later = build(profile).content, datetime.date.today() + datetime.timedelta(90)
    for command, text in zip(profile.settings.commands, ["tomato", "pencil", "umbrella"], strict=False):
        for seed in range(3):
            profile.add_recording(profile.folder(command), as_wav(said(text, seed)), ".wav", later)
    assert sorted(set(recency(profile.takes(profile.settings.commands[0])))) == [0.125, 1]
    adapt(profile, "word-map")
    comparison = against_present(profile)
    assert (comparison.takes, comparison.worse) == (24, False)
    assert comparison.shares[0] == pytest.approx(15 / 8 / (15 / 8 + 9))
    assert comparison.shares[1] > 0.5
    assert html.unescape(report(profile)).count(later.isoformat()) == 1

    profile.note_flashed(profile.models()[1])
    go_back(profile, 1)
    assert build(profile).content == first
    assert not compare(profile, *profile.models()[::2]).worse
    assert "The new one is worse" in refusal("saygo", "flash", profile.path, "--port", "/dev/none")
    assert "does not exist" in call("saygo", "flash", profile.path, "--port", "/dev/none", "--force").stderr
    assert "last flashed" in succeed("saygo", "models", profile.path, "--use", 2)


def test_sorting_takes_loses_none_and_grades_follow_them(profile):
    before, (forward, backward, *_) = sorted(contents(profile.path).values()), profile.settings.commands
    take = next(each for each in curation.recordings(profile) if each.command == "forward")
    curation.set_aside(profile, take)
    (aside,) = (each for each in curation.recordings(profile) if each.place == "aside")
    assert (aside.command, len(profile.takes(forward))) == ("forward", 2)
    assert sorted(contents(profile.path).values()) == before
    curation.grade(profile, aside, 2)
    curation.relabel(profile, aside, "backward")
    assert [curation.grade_of(curation.grades(profile), path) for path in profile.takes(backward)].count(2) == 1
    with pytest.raises(SaygoError, match="moved meanwhile"):
        curation.find(profile, take.id)


def test_an_edit_keeps_comments_and_refuses_what_is_unsafe_or_stale(tmp_path):
    profile = Profile.create(tmp_path, "wheelchair")
    commands, seen = (
        [{"name": c.name, "folder": c.folder} for c in profile.settings.commands],
        editing.revision(profile),
    )
    with pytest.raises(SaygoError, match="needs a stop word"):
        editing.edit(profile, seen, commands[:5])
    commands[3] = {"name": 'port "side"', "folder": "left", "sensitivity": 1.5}
    editing.edit(profile, seen, [*commands, {"name": "left", "action": "pulse bell"}])
    editing.set_outputs(profile, ["guard:/dev/x"])
    editing.set_section(profile, "control", {"keep_utterances": True})
    settings = Profile.open(tmp_path).settings
    assert (settings.commands[3].action, settings.commands[3].sensitivity) == ("move left", 1.5)
    assert settings.commands[-1].folder != "left"
    assert (settings.outputs, settings.conduct.keep_utterances, settings.pause) == (("guard:/dev/x",), True, 0.4)
    assert "# Saygo sleeps after" in (tmp_path / "profile.toml").read_text()
    with pytest.raises(SaygoError, match="changed elsewhere"):
        editing.edit(profile, seen, commands)


def test_a_backup_restores_every_byte_and_overwrites_nothing(profile, tmp_path):
    succeed("saygo", "backup", profile.path, "-o", tmp_path / "a.zip")
    succeed("saygo", "restore", tmp_path / "a.zip", tmp_path / "again")
    assert contents(tmp_path / "again") == contents(profile.path)
    assert [(tmp_path / name).stat().st_mode & 0o077 for name in ("again", "a.zip")] == [0, 0]
    with pytest.raises(SaygoError, match="already exists"):
        restore(tmp_path / "a.zip", profile.path)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("../../escaped", "x")
    with pytest.raises(SaygoError, match="outside"):
        restore(tmp_path / "a.zip", tmp_path / "third")
    assert not (tmp_path / "third").exists()


def test_the_report_counts_and_advises_and_keeps_names_as_text(profile, tmp_path):
    profile = edit(profile, "[[commands]]", '[[commands]]\nname = "<img src=x>"\nsay = "left"\n\n[[commands]]')
    for seed in range(3, 6):
        profile.add_take(profile.settings.commands[0], as_wav(said("left", seed)))
    adapt(profile, "whole-word")
    succeed("saygo", "report", profile.path, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<img src=x>" not in page
    assert "“<img src=x>” and “left” sound alike: rename one." in html.unescape(page)
    assert page.count("44% to 100%") >= len(WORDS) - 1  # Wilson's interval for 3 of 3
    assert "another kind of file" in refusal("saygo", "report", profile.path, "-o", profile.path / "profile.toml")


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("backup", "photos.zip", None),
        ("export", "notes.saygo", b"my notes"),
        ("report", "letter.html", b"<!doctype html><title>A letter</title>"),
        ("evaluate", "page.html", b"<html>"),
        ("evaluate", "settings.json", b'{"volume": 3}'),
        ("train", "thesis.npz", b"PK"),
    ],
)
def test_no_output_replaces_another_kind_of_file(profile, tmp_path, capsys, command, name, content):
    target, manifest = tmp_path / name, tmp_path / "corpus.csv"
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr("holiday.jpg", "...")
    target.write_bytes(before := content or target.read_bytes())
    source = manifest if command in ("evaluate", "train") else profile.path
    assert main([command, str(source), "-o", str(target)]) == 1
    assert "another kind of file" in capsys.readouterr().err
    assert target.read_bytes() == before


def test_a_backup_replaces_only_the_same_users(profile, tmp_path):
    for _ in range(2):
        back_up(profile, tmp_path / "a.zip")
    with pytest.raises(SaygoError, match="not a backup of this user"):
        back_up(Profile.create(tmp_path / "other", ["go"]), tmp_path / "a.zip")


def test_takes_of_different_commands_may_share_a_name(profile):
    for command in profile.settings.commands:
        for number, take in enumerate(profile.takes(command)):
            take.rename(take.with_name(f"{number}.wav"))
    assert adapt(profile, "word-map").held_out == (15, 15)
    assert "<strong>15 of 15</strong>" in report(profile)
