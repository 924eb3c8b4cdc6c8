"""What the studio says of words, and of a set-up, through its requests."""

import shutil
from dataclasses import replace

import pytest

from tests.studio.test_server import Page
from tests.support import arabic, bare, edit, enrolled, load, said, synthetic_takes, track
from trainer.activities.activity_file import shipped_activities
from trainer.adaptation.adapt import adapt
from trainer.analysis.practice import Coach
from trainer.board.release import Release
from trainer.editing import editing
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav
from trainer.studio.summary import note_call, steps_done

RELEASED = {
    "GET": "activities activities/pictures/x backup cards connections controls done job model ports prompts "
    "prompts/notices/x prompts/pictures/x prompts/words/x recordings/x recovery remote/buttons report sentences/x "
    "state summary unsorted unsorted/count",
    "POST": "activities activities/done/x activities/remove board/configure board/hardware board/keep board/test "
    "board/watch calibrate card connections controls create import job/x listen listen/x listen/x/end listen/x/keep "
    "listen/x/played prompts/choices prompts/pictures/x prompts/pictures/x/remove recordings/x/grade recovery "
    "remote/import remote/learn renaming restore sentences/x settings unsorted/name unsorted/out",
}


@pytest.fixture
def home(home_file, tmp_path):
    return Profile.open(shutil.copytree(home_file.parent / "profile", tmp_path / "home"))


def actions(path):
    return {command.name: command.action for command in Profile.open(path).settings.commands}


def notices(profile):
    return [item["text"] for item in Page(profile.path).get("words").json["attention"]]


def test_released_routes_still_answer(tmp_path):
    routes = Page(tmp_path).client.application.url_map.bind("")
    wanted = [(method, path) for method, paths in RELEASED.items() for path in paths.split()]
    assert [(method, path) for method, path in wanted if not routes.test(f"/token/api/{path}", method)] == []


def test_ones_own_words_do_what_they_say_but_never_move(tmp_path):
    Page(tmp_path).post("create", {"words": ["Help me", "lamp", "fan off", "forward", "wake up", "灯"]})
    expected = ["alarm", "toggle lamp", "off fan", "send", "wake", "send"]
    assert list(actions(tmp_path).values()) == expected


def test_things_combine_and_bring_the_words_that_make_them_safe(tmp_path):
    page, wished = Page(tmp_path), ["lamp", "heater", "wheelchair"]
    for thing, name in (("lamp", "Licht"), ("heater", "warm"), ("wheelchair", "go")):
        assert page.post("words", {"wished": wished, "thing": thing, "name": name}).status_code == 200
    assert actions(tmp_path) == {
        "Licht": "toggle lamp",
        "warm": "toggle heater",
        "wake": "wake",
        "yes": "confirm",
        "go": "move forward",
        "stop": "stop",
    }
    control = Profile.open(tmp_path).settings.control
    assert control.appliance("heater").longest_minutes > 0
    assert control.steps.enabled
    assert notices(Profile.open(tmp_path))[0].startswith("“stop” needs recording")


@pytest.mark.parametrize("name", ["", " ", "lamp", "LAMP", "x" * 500])
def test_a_refused_word_changes_nothing(tmp_path, name):
    page = Page(tmp_path)
    page.post("words", {"wished": [], "name": "lamp"})
    assert page.post("words", {"wished": [], "name": name}).status_code == 400
    assert actions(tmp_path) == {"lamp": "toggle lamp"}


def test_a_removed_heater_takes_its_settings_along_and_old_leftovers_can_be_cleared(home):
    kept = [{"name": each.name, "folder": each.folder} for each in home.settings.commands if each.name != "heater"]
    editing.edit(home, editing.revision(home), kept)
    assert "appliances.heater" not in (home.path / "profile.toml").read_text()
    home = edit(home, "[appliances.light]", "[appliances.kettle]\nlongest_minutes = 5\n[appliances.light]")
    assert "There are settings for “kettle”, which no word switches." in notices(home)
    Page(home.path).post("tidy", {})
    assert not Profile.open(home.path).settings.control.unused_appliances


def test_a_misfiled_take_is_flagged_with_its_likely_word(profile):
    forward, _, left = profile.settings.commands[:3]
    profile.add_take(forward, as_wav(said("left", 5)))
    page = Page(profile.path)
    assert [page.post("teach", {}).json["taught"] for _ in range(2)] == [True, False]
    doubts = [
        (card["name"], take) for card in page.get("words").json["cards"] for take in card["takes"] if "doubt" in take
    ]
    assert [(name, take["likely"]) for name, take in doubts] == [("forward", left.folder)]


def test_a_pretended_call_is_not_said_to_be_sent(home):
    events = Page(home.path).speak({"mode": "try"}, track(1, bare("help", 7), 2))
    texts = [event["text"] for event in events if event["type"] == "note"]
    assert "This is only pretending, so nobody was called." in texts
    assert not any("was sent" in text for text in texts)


def test_the_end_of_a_word_is_no_second_try_at_it(tmp_path):
    enrolled(tmp_path, synthetic_takes(["lamp", "fan"]))
    events = Page(tmp_path).speak({"mode": "try"}, track(1, bare("lamp", 7), 3))
    assert [event["accepted"] for event in events if event["type"] == "heard"] == [True]


def test_a_call_counts_as_tested_only_while_it_goes_the_same_way(home):
    def with_outputs(*outputs):
        editing.set_outputs(home, outputs)
        return Profile.open(home.path)

    home.note_flashed(home.models()[-1])
    note_call(home, reached=True)
    assert (steps_done(home)["call"], notices(home)[0]) == (False, "A call for help reaches nobody.")
    home = with_outputs("gpio:bell=17")
    assert notices(home)[0] == "The call for help has not been tested."
    note_call(home, reached=True)
    assert steps_done(with_outputs("gpio:bell=17,fan=22"))["call"]
    assert not steps_done(with_outputs("gpio:bell=23,fan=22"))["call"]


def test_a_television_with_no_codes_is_not_done(tmp_path):
    editing.set_outputs(Profile.create(tmp_path, "television"), ["ir:"])
    assert steps_done(Profile.open(tmp_path))["remote"] is False


@pytest.mark.parametrize(("addresses", "count"), [([], 1), (["carer"], 0)])
def test_a_phone_with_no_address_is_a_danger_and_an_idle_fan_a_chore(home, addresses, count):
    editing.set_outputs(home, ["webhook:carer,for=alarm,method=text"])
    release = Release.of_folder(home.path)
    release = replace(release, model=replace(release.model, cautions=()), warnings=())  # Those are about its takes.
    dangers, chores = release.sorted_objections({"webhooks": addresses})
    assert ["call for help" in danger for danger in dangers] == [True] * count
    assert any("'fan'" in chore for chore in chores)


@pytest.mark.live
def test_a_smart_plug_is_tested_and_saved_with_no_board(studio, visit, web, tmp_path):
    Page(tmp_path / "user").post("create", {"words": ["lamp"]})
    user = visit(f"{studio(tmp_path / 'user')[0]}#connections")
    user.type("combobox", "lamp", "A smart")
    user.type("textbox", "Its address, with {state} for on or off", address := f"{web.url}/relay?turn={{state}}")
    user.press("Test lamp")
    user.sees("This computer switched lamp on for a second.")
    assert [path for path, _ in web.calls] == ["/relay?turn=on", "/relay?turn=off"]
    user.press("Save and go on")
    user.sees("Setting up")
    assert Profile.open(tmp_path / "user").settings.outputs == (f"webhook:{address},for=lamp,method=get",)


@pytest.mark.live
def test_the_chairs_warning_comes_when_it_is_ticked(studio, visit, tmp_path):
    user = visit(studio(tmp_path / "user")[0])
    user.tick("A wheelchair")
    user.sees("A misheard word can move the chair and hurt someone.")
    user.audit("chair")


def test_practice_crosses_out_no_sound_that_the_user_always_makes_so(tmp_path):
    takes = [load(path) for path in arabic("forward")]
    adapt(profile := enrolled(tmp_path, {"forward": takes[:3]} | synthetic_takes(["left"])))

    def crosses(*, own):
        coach = Coach(profile, profile.settings.commands[0], own=own)
        return sum(sound.mark == "poor" for take in takes[3:6] for sound in coach.judge(take).sounds)

    assert crosses(own=True) == 0 < crosses(own=False)


def test_no_shipped_question_expects_its_own_words_back():
    for activity in shipped_activities():
        asked = set(activity.prompt.lower().replace("?", "").replace(",", "").split())
        assert activity.kind == "scene" or not any(asked & set(choices) for choices in activity.expected)
