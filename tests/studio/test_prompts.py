import io
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.studio.test_server import Page
from tests.support import ROOT, bare, track, write
from trainer.profile.folder import Profile, listing
from trainer.speaking.voice import rendered
from trainer.studio import listening


@pytest.fixture
def user(tmp_path):
    return Profile.create(tmp_path / "user", "home")


def photo(kind):
    content = io.BytesIO()
    Image.new("RGB", (900, 1200), "teal").save(content, kind)
    return content.getvalue()


class Sitting:
    def __init__(self, user, **options):
        self.user, self.page = user, Page(user.path)
        opened = self.page.post("listen", {"mode": "record", "rate": 16000, **options}).json
        self.address, self.events = f"listen/{opened['id']}", opened["events"]

    def hear(self, audio):
        for start in range(0, len(audio), 160000):
            samples = (audio[start : start + 160000] * 32767).astype("<i2")
            self.events += self.page.post(self.address, samples.tobytes()).json["events"]

    def play(self, text, lag=0.0, answer=None, after=1.0):
        """The prompt comes back through a ringing room, and the answer begins `after` its end."""
        sound = rendered(self.user, text)
        room = 0.015 * np.random.default_rng(0).standard_normal(4000) * np.exp(-np.arange(4000) / 700)
        room[0] = 1
        end, audio = 6400 + len(sound), track(0.4 + lag, 0.3 * np.convolve(sound, room), 4.5)
        if answer is not None:
            audio[end + int(after * 16000) :][: len(answer)] += answer
        self.hear(audio[:end])
        self.page.post(f"{self.address}/played", {})
        self.hear(audio[end:])

    @property
    def kinds(self):
        return [event["type"] for event in self.events]

    @property
    def takes(self):
        assert not listing(self.user.aside_folder)
        return sorted((self.user.path / "takes").glob("*/*"))


@pytest.mark.parametrize("lag", [0, 0.3, 0.6, 1.5])
def test_the_prompt_is_never_a_take_and_sets_none_aside(user, lag):
    sitting = Sitting(user, queue=["fan", "light-on"], spoken=True)
    sitting.play("fan", answer=bare("fan", 3))
    (first,) = sitting.takes
    sitting.play("light on", lag)
    assert sitting.takes == [first]


@pytest.mark.parametrize("lag", [0, 0.3])
def test_a_take_holds_the_answer_alone(user, lag):
    sitting = Sitting(user, queue=["light-on"], spoken=True)
    sitting.play("light on", lag, answer := bare("light on", 3), lag + 0.6)
    assert sitting.kinds == ["prompt", "turn", "verdict", "done"]
    loud = np.flatnonzero(np.abs(np.frombuffer(sitting.takes[0].read_bytes()[44:], "<i2")) > 100)
    assert loud[-1] - loud[0] <= len(answer)


def test_a_late_prompt_is_not_kept_with_the_answer(user):
    sitting = Sitting(user, queue=["fan"], spoken=True)
    sitting.play("fan", 1.2, bare("fan", 3), 1.8)
    assert (sitting.kinds[-2:], sitting.takes) == (["verdict", "prompt"], [])


def test_an_answer_begun_under_the_prompt_is_refused_whole(user):
    sitting = Sitting(user, queue=["light-on"], spoken=True)
    sitting.play("light on", answer=track(bare("the ceiling light", 3), 0.8, bare("on")), after=-0.2)
    assert (sitting.kinds, sitting.takes) == (["prompt", "verdict", "prompt"], [])
    assert "before its prompt" in sitting.events[1]["text"]


def test_a_word_said_again_before_the_next_prompt_is_shown_is_no_take_of_it(user):
    sitting = Sitting(user, queue=["fan", "help"], tells_shown=True)

    def show():
        prompts = [event for event in sitting.events if event["type"] == "prompt"]
        sitting.page.post(f"{sitting.address}/shown", {"number": prompts[-1]["number"]})

    show()
    sitting.hear(track(1, bare("fan"), 9, bare("fan", 1), 3))  # The page has stalled, and still shows "fan".
    assert [take.parent.name for take in sitting.takes] == ["fan"]
    show()
    sitting.hear(track(1.5, bare("help", 2), 3))
    assert [take.parent.name for take in sitting.takes] == ["fan", "help"]


def test_a_sound_ends_a_rest_and_is_no_take(user, monkeypatch):
    monkeypatch.setattr(listening, "_TAKES_BEFORE_REST", 1)
    sitting = Sitting(user, queue=["fan", "help"], by_voice=True)
    sitting.hear(track(1, bare("fan"), 4, bare("go"), 0.8, bare("on"), 3))
    assert (sitting.kinds, len(sitting.takes)) == (["prompt", "verdict", "rest", "prompt"], 1)


def test_a_spoken_notice_does_not_end_its_own_pause(user):
    sitting = Sitting(user, queue=["fan"], by_voice=True, spoken=True, paused=True)
    sitting.play("Paused", 0.2)
    assert sitting.kinds == ["paused"]
    sitting.hear(track(bare("go"), 2))
    assert (sitting.kinds, sitting.takes) == (["paused", "prompt"], [])


def test_an_unattended_page_stops_waiting_for_a_sound(user, monkeypatch):
    monkeypatch.setattr(listening, "_PATIENCE_SECONDS", 4)
    monkeypatch.setattr(listening, "_REST_SECONDS", 6)
    sitting = Sitting(user, queue=["fan"], by_voice=True)
    sitting.hear(track(11, bare("fan"), 2))
    assert (sitting.kinds, sitting.takes) == (["prompt", "rest", "asleep"], [])


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
def test_a_picture_is_checked_kept_and_removed(user, kind):
    page, address = Page(user.path), "prompts/pictures/fan"
    assert "fan" in page.post(address, photo(kind)).json["pictures"]
    for bad in (b"", b"<svg/>", photo("GIF"), photo(kind)[:200], photo(kind) + bytes(10 * 2**20)):
        assert "Choose" in page.post(address, bad).json["error"]
    assert Image.open(io.BytesIO(page.get(address).data)).size == (480, 640)
    assert page.post(f"{address}/remove", {}).json["pictures"] == {}


def test_choices_are_checked_and_remembered(user):
    (user.path / "recording.json").write_text("[")
    Page(user.path).post("prompts/choices", {"switch": "scan"})
    assert Page(user.path).post("prompts/choices", {"spoken": 1}).status_code == 400
    choices = Page(user.path).get("prompts").json["choices"]
    assert (choices["switch"], choices["spoken"]) == ("scan", False)


def test_one_switch_records_at_double_zoom(studio, visit, user, tmp_path):
    Page(user.path).post("prompts/choices", {"scan_seconds": 2})
    microphone = write(tmp_path / "voice.wav", track(2.5, bare("wake", 3), 20))
    visitor = visit(f"{studio(user.path)[0]}#record", microphone)
    page = visitor.page

    def in_view(name):
        page.locator(".prompt-choices h2").wait_for()
        assert page.evaluate("scrollY") == 0
        for part in (page.locator(".cue"), page.get_by_role("button", name=name, exact=True)):
            expect(part).to_be_in_viewport(ratio=1)
        page.screenshot(path=tmp_path / f"small-{name}.png")

    page.set_viewport_size({"width": 640, "height": 360})
    in_view("Start recording")
    page.get_by_label("Say each word aloud first").check()
    page.get_by_label("One switch").select_option("scan")
    page.get_by_text("Use your own pictures").click()
    with page.expect_response(
        lambda response: "pictures" in (response.request.post_data_buffer or b"").decode("latin")
    ):
        picture = {"name": "eye.jpg", "mimeType": "image/jpeg", "buffer": photo("JPEG")}
        visitor.choose_files("Choose a picture for “wake”", picture)
    page.set_viewport_size({"width": 1280, "height": 720})
    visitor.audit("record")
    page.set_viewport_size({"width": 640, "height": 360})
    page.evaluate("scrollTo(0, 0)")
    page.reload()
    in_view("Start recording")

    page.keyboard.press("Space")
    expect(page.locator(".cue img")).to_be_visible()
    in_view("Pause")
    visitor.sees("Saved “wake”. Good take.")
    page.mouse.click(4, 200)
    expect(page.locator(".lit")).to_have_text("Continue")
    page.wait_for_function("() => document.querySelector('.lit').textContent.startsWith('Redo')")
    in_view("Redo the last take")
    page.keyboard.press("Enter")
    expect(page.locator(".prompt")).to_have_text("wake")
    assert not user.takes(user.settings.commands[0])
    assert not visitor.troubles


SITTING_IN_A_NEW_PROCESS = """
import gc, pathlib, sys
from numba.core.dispatcher import Dispatcher
from tests.studio.test_prompts import Profile, Sitting, bare, track

def kernels():
    return {(each.__name__, len(each.signatures)) for each in gc.get_objects() if issubclass(type(each), Dispatcher)}

sitting = Sitting(Profile.create(pathlib.Path(sys.argv[1]), ["lamp"]), takes=3)
ready = kernels()
sitting.hear(track(1, *(part for seed in range(3) for part in (bare("lamp", seed), 3))))
print(len(sitting.takes), bool(ready), sorted(kernels() - ready))
"""


def test_nothing_is_compiled_between_prompts(tmp_path):
    """A late prompt makes the next word seem early, and a good take is then set aside."""
    command = [sys.executable, "-c", SITTING_IN_A_NEW_PROCESS, tmp_path / "user"]
    printed = subprocess.check_output(command, cwd=ROOT, env=os.environ | {"SAYGO_KERNELS": "numba"}, text=True)
    assert printed == "3 True []\n"
