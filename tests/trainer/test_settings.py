from dataclasses import fields

import pytest

from device.model.rules import Appliance, Control, Switch
from device.model.steps import Steps
from firmware_bridge.errors import SaygoError
from tests.support import ROOT, edit
from trainer.editing import editing, recovery
from trainer.lexicon import espeak
from trainer.profile.folder import Profile
from trainer.settings.lenient import repaired
from trainer.settings.settings import LAST_GOOD, CommandSettings, Settings, read_settings
from trainer.studio import controls


def test_every_setting_has_a_control():
    elsewhere = {"commands", "outputs", "conduct", "appliances.name"}
    elsewhere |= {
        f"control.{name}" for name in ("rules", "switch", "steps", "appliances", "buttons", "room", "mqtt_name")
    }
    sections = {"": Settings, "control.": Control, "switch.": Switch, "steps.": Steps, "appliances.": Appliance}
    keys = {prefix + each.name for prefix, record in sections.items() for each in fields(record)}
    knobs = [knob for group in (*controls.GROUPS.values(), controls.APPLIANCE_KNOBS) for knob in group]
    assert sorted(knob.key for knob in knobs) == sorted(keys - elsewhere)
    assert all(bool(knob.unit) == bool(knob.limits) for knob in knobs)
    page = (ROOT / "trainer/studio/static/views/commands.js").read_text("utf-8")
    readers = "".join(part.split("});")[0] for part in page.split("read = () => ({")[1:])
    assert [each.name for each in fields(CommandSettings) if f" {each.name}: " not in readers] == []
    assert all(map(espeak.has_voice, controls.VOICES))


@pytest.mark.parametrize("template", ["home", "wheelchair"])
def test_every_control_saves_and_reads_back(tmp_path, template):
    profile = Profile.create(tmp_path, template)

    def shown():
        settings = Profile.open(tmp_path).settings
        return {k.id: controls.described(k, settings) for g in controls.groups_for(settings).values() for k in g}

    wanted = {"sounds": "K -> T\nT -> 0 / _ #\nR -> W / # _ vowel", "steps.enabled": True}
    wanted |= {"appliances.fan.moves": False, "appliances.heater.keep": False}  # What moves cannot be kept on.
    for name, each in shown().items():
        if each["kind"] == "number":
            wanted[name] = f"{float(each['value']) * 0.9:g}"
        elif each["kind"] != "lines" and name not in wanted:
            wanted[name] = each["choices"][-1][0] if each["choices"] else not each["value"]
    wanted = {name: wanted[name] for name in shown()}
    editing.set_values(profile, controls.stored(wanted, profile.settings))
    assert {name: each["value"] for name, each in shown().items() if name in wanted} == wanted
    assert ("control.speed" in wanted) == (template == "wheelchair") != ("appliances.fan.keep" in wanted)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("a = “it\u2019s True, 1,5”  # “kept”", 'a = "it\u2019s True, 1,5"  # “kept”'),
        ('a = [“x", „y“, \u2018it\u2019s\u2019, « z »]', 'a = ["x", "y", "it\u2019s", "z"]'),
        ('a = "x”\nb = “say "hi"”', 'a = "x"\nb = "say \\"hi\\""'),
        ("a\xa0= TRUE\nb = \u22121,5\nc = {d = 0,765, e = False}", "a = true\nb = -1.5\nc = {d = 0.765, e = false}"),
        ('a = True\nb = "“x” = True, = 1,5\xa0"', 'a = true\nb = "“x” = True, = 1,5\xa0"'),
        ("a = True\nb = '''\nc = “x”\n'''", "a = true\nb = '''\nc = “x”\n'''"),
    ],
)
def test_typing_is_read_as_meant_and_real_quotes_are_left_alone(typed, meant):
    assert repaired(typed) == meant


def test_a_file_from_a_word_processor_can_be_edited(tmp_path):
    profile = Profile.create(tmp_path, ["go"])
    text = "version = 1\npause = 0,5\n[[commands]]\nname = “go”\ndigits = True\n"
    (tmp_path / "profile.toml").write_bytes(text.encode("cp1252"))
    editing.set_say(profile, "go", "going")
    assert read_settings(tmp_path / "profile.toml") == Settings(
        (CommandSettings("go", "go", "going", digits=True),), pause=0.5
    )
    with pytest.raises(SaygoError, match=r"line 2: 1,000 may mean 1 or 1000"):
        edit(profile, "0.5", "1,000")


@pytest.mark.parametrize(("word", "page"), [("světlo", "cp1250"), ("свет", "cp1251"), ("電気", "cp932")])
def test_another_code_page_is_read_only_when_it_is_certain(tmp_path, word, page):
    profile, path = Profile.create(tmp_path, [word]), tmp_path / "profile.toml"
    path.write_bytes(path.read_text("utf-8").encode(page))
    assert Profile.open(tmp_path) == profile
    (tmp_path / LAST_GOOD).unlink()
    with pytest.raises(SaygoError, match=r"line 11.*code page.*UTF-8"):
        Profile.open(tmp_path)
    recovery.recover(tmp_path, page)
    assert Profile.open(tmp_path) == profile


@pytest.mark.parametrize("word", ["lumière", "Tür öffnen", "señor", "televisão", "på", "go"])
def test_a_western_windows_file_needs_no_earlier_copy(tmp_path, word):
    profile, path = Profile.create(tmp_path, [word]), tmp_path / "profile.toml"
    path.write_bytes(f"# Zoë's café, 20 °C\n{path.read_text('utf-8')}".encode("cp1252"))
    (tmp_path / LAST_GOOD).unlink()
    assert Profile.open(tmp_path) == profile


def test_a_broken_file_is_kept_when_the_last_good_one_is_put_back(tmp_path):
    good = edit(Profile.create(tmp_path, "home"), "wake_seconds = 20", "wake_seconds = 30")
    with pytest.raises(SaygoError, match="corrected meanwhile"):
        recovery.recover(tmp_path)
    with pytest.raises(SaygoError, match=f"line 11.*text in quotes.*copy {LAST_GOOD}"):
        edit(good, "= 30", "= long")
    broken = (tmp_path / "profile.toml").read_bytes()
    assert recovery.recover(tmp_path).read_bytes() == broken
    assert Profile.open(tmp_path) == good


def test_a_read_only_profile_opens(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Read-only file system")

    profile = Profile.create(tmp_path, ["go"])
    (tmp_path / LAST_GOOD).unlink()
    monkeypatch.setattr("device.storage.open", refuse, raising=False)  # Rights would not stop root.
    assert Profile.open(tmp_path) == profile
    assert not (tmp_path / LAST_GOOD).exists()


def change(profile, **changes):
    commands = [{"name": c.name, "folder": c.folder} for c in Profile.open(profile.path).settings.commands]
    commands = [c | changes.get(c["folder"], {}) for c in commands if changes.get(c["folder"], {}) is not None]
    return editing.edit(profile, editing.revision(profile), commands), Profile.open(profile.path).settings


def test_connections_and_limits_follow_a_change_of_commands(tmp_path):
    profile = Profile.create(tmp_path, "home")
    hooks = ["webhook:carer,for=alarm,method=text", "webhook:plug,for=heater", "webhook:log,for=yes"]
    editing.set_outputs(profile, ["relay:/dev/x,fan=1", "gpio:heater=4,bell=5,led=6", *hooks])
    editing.set_section(profile, "switch", {"command": "help"})
    notes, settings = change(profile, heater={"action": "toggle stove"}, fan=None, help=None, yes={"name": "aye"})
    assert settings.outputs == ("gpio:stove=4,led=6", "webhook:plug,for=stove", "webhook:log,for=aye")
    assert (settings.conduct.appliance("stove").longest_minutes, settings.conduct.switch.command) == (60, "")
    assert (len(notes), sum("removed" in note for note in notes)) == (7, 3)


def test_a_bare_relay_stays_with_its_appliance(tmp_path):
    profile = Profile.create(tmp_path, ["a", "b"])
    change(profile, a={"action": "on lamp"})
    editing.set_outputs(profile, ["relay:/dev/x"])
    assert change(profile, b={"action": "on fan"})[1].outputs == ("relay:/dev/x,lamp=1",)
    assert change(profile, a=None)[1].outputs == ()
