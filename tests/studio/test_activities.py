import io
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.studio.test_server import Page
from tests.support import ROOT, bare, fresh_voice, track, write
from trainer.activities import activity_file
from trainer.activities.activities import DRAWINGS, KINDS
from trainer.activities.activity_file import own_activities, remove_activity, save_activity, shipped_activities
from trainer.adaptation.adapt import adapt
from trainer.analysis import keywords
from trainer.analysis.keywords import KeywordFinder
from trainer.importing.backup import back_up, restore
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav
from trainer.settings.table import ProfileError


@pytest.fixture
def user(tmp_path):
    return Profile.create(tmp_path / "user", ["window"])


def photo():
    content = io.BytesIO()
    Image.new("RGB", (900, 600), "teal").save(content, "JPEG")
    return content.getvalue()


def test_each_kind_is_shipped_and_each_drawing_is_drawn():
    assert {activity.kind for activity in shipped_activities()} == set(KINDS)
    script = (ROOT / "trainer/studio/static/views/activity-pictures.js").read_text("utf-8")
    assert tuple(re.findall(r"^  (\w+): \[", script, re.MULTILINE)) == DRAWINGS


def test_activities_outlast_a_backup_and_edits_keep_comments(user, tmp_path):
    path = user.path / "activities.toml"
    text = "# By Zoë\r\n[[activities]]\r\nkind = “Question”\r\nprompt = 'Who?'\r\nexpected = ['mother/father']\r\n"
    path.write_text(text, "utf-16", newline="")
    [first] = own_activities(user)
    assert first.expected == (("mother", "father"),)
    second = save_activity(user, "picture", "What is it?", ["garden", " "], photo())
    first = save_activity(user, "question", "Who came?", first.lines, replacing=first.id)
    back_up(user, tmp_path / "backup.zip")
    restored = restore(tmp_path / "backup.zip", tmp_path / "restored")
    assert own_activities(restored) == [first, second]
    assert activity_file.picture_path(restored, second.picture).is_file()
    remove_activity(user, second.id)
    assert own_activities(user) == [first]
    assert not activity_file.picture_path(user, second.picture).exists()
    assert "# By Zoë" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("written", "remedy"),
    [
        (("question", " ", ["cat"]), "Write from 1 to 300"),
        (("question", "Who?", [" / "]), "Give from 1 to 24"),
        (("question", "Who?", ["cat, dog"]), "List each word apart"),
        (("question", "Who?", ["cat / Cat!"]), "expected twice"),
        (("question", "Who?", ["猫"]), "Spell it as in English"),
        (("question", "Who?", ["mother"]), "there already"),
        (("scene", "Who?", ["open", ""], photo()), "one action and one object"),
        (("picture", "Who?", ["cat"]), "no picture"),
        (("picture", "Who?", ["cat"], "horse"), "no drawing"),
        (("picture", "Who?", ["cat"], b"text"), "Choose another"),
    ],
    ids=range(10),
)
def test_a_refused_activity_changes_nothing(user, written, remedy):
    kept = save_activity(user, "question", "Who?", ["mother"])
    with pytest.raises(ProfileError, match=remedy):
        save_activity(user, *written)
    assert own_activities(user) == [kept]
    assert not (user.path / "pictures").exists()


def test_a_broken_file_is_named_and_never_overwritten(user):
    (path := user.path / "activities.toml").write_text(text := "[[activities]]\npromt = 'Who?'\n")
    with pytest.raises(ProfileError, match=r"activities.toml: line 2.*Did you mean 'prompt'"):
        save_activity(user, "question", "Who?", ["mother"])
    assert path.read_text() == text
    options = {"mode": "answer", "activity": shipped_activities()[0].id}
    [event] = Page(user.path).speak(options, track(62))
    assert event["text"].startswith("Nothing was heard")


@fresh_voice()
def test_a_sentence_with_a_long_pause_ends_at_the_time_limit(user):
    activity = save_activity(user, "scene", "It is hot.", ["unlock / open", "curtain / window"])
    audio = track(4, bare("could you open"), 10, bare("the window for me"), 4)
    [event] = Page(user.path).speak({"mode": "answer", "activity": activity.id}, audio)
    assert event["words"] == [{"word": "open", "outcome": "verified"}, {"word": "window", "outcome": "verified"}]


def test_a_taught_word_is_found_as_the_user_says_it(user):
    def outcomes():
        sentence = track(0.5, bare("please open the"), 0.2, bare("mimbo", 9), 0.2, bare("for me"), 0.5)
        return [keyword.outcome for keyword in KeywordFinder(user, ["open", "window"]).find(sentence)]

    assert outcomes()[1] != "verified"
    for seed in range(3):
        user.add_take(user.settings.commands[0], as_wav(track(0.3, bare("mimbo", seed), 0.3, seed=seed)))
    adapt(user, "map")
    assert outcomes() == ["verified", "verified"]


TWO_WRONG_SOUNDS = pytest.mark.xfail(reason="the sentence verifier refuses it, so it is not found at all", strict=True)


@pytest.mark.parametrize("wrong", ["tenevision", "tewevision", pytest.param("kenevision", marks=TWO_WRONG_SOUNDS)])
@fresh_voice()
def test_a_found_word_with_wrong_sounds_is_unclear(user, wrong):
    finder = KeywordFinder(user, ["television"])
    found = [finder.find(track(0.5, bare(f"I watch {word} at night"), 0.5))[0] for word in ("television", wrong)]
    assert [keyword.outcome for keyword in found] == [keywords.VERIFIED, keywords.UNCLEAR]


def test_a_therapist_writes_an_activity_and_the_user_answers(studio, visit, user, tmp_path):
    voice = write(tmp_path / "voice.wav", track(0.6, bare("please open the window for me"), 30))
    visitor = visit(f"{studio(user.path)[0]}#practice", voice)
    page, prompt = visitor.page, "<b>It is hot.</b> What now?"
    visitor.type("combobox", "What to practise", "Sentences")
    visitor.press("Write a new activity")
    visitor.type("textbox", "What the user is asked", prompt)
    visitor.type("textbox", "Expected words, one to a line", "door, window")
    visitor.press("Save the activity")
    visitor.sees("List each word apart")
    visitor.type("textbox", "Expected words, one to a line", "curtain / window\nelephant")
    visitor.choose_files("Use a picture of your own", {"name": "room.jpg", "mimeType": "image/jpeg", "buffer": photo()})
    visitor.audit("writing")
    visitor.press("Close")
    visitor.sees("Save your changes?")
    visitor.press("Save")
    expect(page.locator(".asked")).to_have_text(prompt)
    expect(page.locator("img.scenery")).to_have_js_property("naturalWidth", 640)

    visitor.press("Start")
    visitor.sees("Speak now")
    page.wait_for_timeout(3500)  # The microphone plays in real time.
    visitor.press("Done")
    visitor.sees("1 of 2 found and verified")
    expect(page.locator(".verdict li")).to_have_text(["window✓ found and verified", "elephant✗ not found"])
    visitor.audit("answered")

    visitor.press("Delete this one")
    visitor.press("Delete")
    visitor.sees("The activity is deleted")
    assert own_activities(user) == []
