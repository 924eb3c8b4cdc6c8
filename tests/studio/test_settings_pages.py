import re
import threading

import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

from tests.support import require, said, write
from trainer.editing import editing
from trainer.profile.folder import Profile
from trainer.speaking import voice
from trainer.studio.server import make_app


@pytest.fixture
def home(tmp_path):
    return Profile.create(tmp_path / "user", "home")


@pytest.fixture
def opened(home, visit):
    server = make_server("127.0.0.1", 0, make_app(home.path, "token"), threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.05,)).start()
    yield lambda page: visit(f"http://127.0.0.1:{server.port}/token/#{page}")
    server.shutdown()
    server.server_close()


def leave(user, page, answer):
    # The last dialog's close event comes with the next frame, and until then the page is still asking.
    user.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    user.page.evaluate("page => { location.hash = page }", page)
    user.page.get_by_role("dialog").get_by_role("button", name=answer).press("Enter")


def guards_the_tab(user):
    return user.page.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def test_edits_to_commands_are_never_dropped_unasked(home, opened):
    editing.set_outputs(home, ["relay:/dev/x,light=1,fan=2"])
    user = opened("commands")
    fan = user.page.locator("li.command").nth(4)
    fan.locator("summary").press("Enter")
    assert not guards_the_tab(user)
    fan.get_by_role("textbox", name="Appliance").fill("<b>blower</b>")
    fan.get_by_label("Saygo is asleep").press("Space")
    fan.get_by_label("Sensitivity").fill("lots")
    assert guards_the_tab(user)
    user.audit("commands")
    leave(user, "settings", "Stay")
    leave(user, "settings", "Save")
    user.sees("The sensitivity of “fan” needs a number from -10 to 10")
    fan.get_by_label("Sensitivity").fill("1,5")
    leave(user, "settings", "Save")
    user.sees("“fan” is now “<b>blower</b>”, and keeps its connection")
    user.press("OK")
    user.sees("Appliance: <b>blower</b>")
    command = Profile.open(home.path).settings.commands[4]
    assert (command.sensitivity, command.modes) == (1.5, ("asleep",))
    user.page.get_by_label("Play tones").press("Space")
    user.page.evaluate("location.hash = 'files'")
    user.sees("Save your changes?")
    user.audit("unsaved")
    user.press("Discard")
    user.sees("Download a backup")
    assert not guards_the_tab(user)
    assert Profile.open(home.path).settings.conduct.tones


def test_a_scene_and_a_key_are_set_up_and_connected(home, opened):
    user = opened("commands")
    for name, kind in (("good night", "Several things at once"), ("turn page", "Computer or tablet")):
        user.press("Add a word")
        line = user.page.locator("li.command").last
        line.get_by_label("Word", exact=True).fill(name)
        line.get_by_label("What it is for").select_option(kind)
    line.get_by_role("textbox", name="Keys, such as").fill("page dwon")
    scene = user.page.get_by_role("group", name="The scene")
    for number, appliance in enumerate(("light", "heater")):
        scene.get_by_label("Appliance").nth(number).fill(appliance)
    scene.get_by_role("button", name="Add an action").press("Enter")
    user.page.keyboard.type("Put Saygo")
    user.audit("scene")
    user.page.get_by_role("button", name="Save").press("Enter")
    user.sees("Did you mean 'page down'?")
    line.get_by_role("textbox", name="Keys, such as").fill("page down")
    user.page.get_by_role("button", name="Save").press("Enter")
    user.sees("Saved.")
    saved = [command.action for command in Profile.open(home.path).settings.commands[-2:]]
    assert saved == [("off light", "off heater", "sleep"), "key page down"]
    expect(scene.get_by_label("Appliance").nth(1)).to_have_value("heater")
    user.go("Words")
    user.sees("Switches the light off. Switches the heater off. Puts Saygo to sleep. Saygo asks first.")
    user.audit("scene-card")
    user.go("Try")
    user.sees("computer")
    user.page.evaluate("location.hash = 'connections'")
    user.page.get_by_label("Keys and clicks go to").select_option("hid")
    user.audit("computer")
    user.press("Save and go on")
    expect(user.page).to_have_url(re.compile("#board$"))
    assert "hid:/dev/hidg0" in Profile.open(home.path).settings.outputs


def test_a_voice_is_heard_before_it_is_chosen(home, opened):
    user, sounds = opened("settings"), set()
    user.page.get_by_label("Say aloud what happens").press("Space")
    for choice in ("An American woman", "A robotic voice"):
        user.page.get_by_label("Saygo's voice").select_option(label=choice)
        with user.page.expect_response("**/api/voice?*", timeout=120_000) as played:
            user.press("Hear this voice")
        require(not user.page.get_by_text("could not be downloaded").count(), "huggingface.co")
        sounds.add(user.page.request.get(played.value.url).body())
    assert len(sounds) == 2
    assert Profile.open(home.path).settings.natural_voice == "en_US-ljspeech-medium"
    user.page.get_by_role("button", name="Save").press("Enter")
    user.sees("Saved.")
    assert Profile.open(home.path).settings.natural_voice == ""
    user.audit("voice")


def test_settings_sentences_and_recovery(home, opened, tmp_path):
    user, path = opened("settings"), home.path / "profile.toml"
    user.type("textbox", "Longest pause inside a command (seconds)", "2,5")
    expect(user.page.get_by_label("Shortest sound")).to_be_hidden()
    user.page.get_by_label("Say aloud what happens").press("Space")
    user.page.get_by_role("button", name="Save").press("Enter")
    with user.page.expect_response("**/sentences/*") as played:
        user.page.get_by_role("button", name="Play “fan on”").press("Enter")
    assert played.value.headers["content-type"] == "audio/wav"
    (tmp_path / "notes.wav").write_text("no sound")
    for file, shown in ((tmp_path / "notes.wav", "notes.wav"), (write(tmp_path / "a.wav", said("fan")), "is saved$")):
        with user.page.expect_file_chooser() as chooser:
            user.page.get_by_role("button", name="Use a recording for “fan on”").press("Enter")
        chooser.value.set_files(file)
        user.page.locator(f"text=/{shown}/").wait_for()
    assert voice.recording_of(home, "fan on").exists()
    user.audit("settings")
    path.write_text(path.read_text().replace("wake_seconds = 20", "wake_seconds = <i>"))
    user.page.reload()
    user.sees("wake_seconds = <i>")
    user.audit("recovery")
    user.press("Use the last good settings")
    user.press("OK")
    expect(user.page.get_by_label("Longest pause")).to_have_value("2.5")
