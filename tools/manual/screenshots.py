"""Make the docs' screenshots, by going through the studio in Chromium with a synthetic voice and a simulated cable.

    python -m tools.manual.screenshots [--all FOLDER]

With --all, it leaves the docs alone, and puts every screen in that folder at three widths.
"""

import argparse
import contextlib
import io
import logging
import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
from PIL import Image
from playwright.sync_api import Page, sync_playwright
from werkzeug.serving import make_server

from device.audio.format import RATE, Audio
from tools.common.link_bench import Board, Cable
from trainer.editing import editing, things
from trainer.lexicon.espeak import speak
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav
from trainer.studio.server import make_app

_DOCS = Path(__file__).parents[2] / "docs"
_IN_DOCS = ("start", "lamp", "words", "try", "board", "connections", "fix")
_WIDTHS, _DOCS_WIDTH = (390, 820, 1280), 1000
_OTHER_PAGES = (
    "add say/fan change/fan card remote chair more practice record takes sorting commands settings files adapt"
)
_FLAGS = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream", "--disable-background-networking"]


class _Tour:
    def __init__(self, page: Page, url: str, everything: Path | None) -> None:
        self.page, self._url, self._everything = page, url, everything

    def open(self, name: str) -> None:
        self.page.goto("about:blank")  # So that a page that is open already is loaded afresh.
        self.page.goto(f"{self._url}#{name}")
        self.page.wait_for_timeout(1500)

    def press(self, name: str) -> None:
        self.page.get_by_role("button", name=name).click()

    def wait_for(self, text: str) -> None:
        self.page.get_by_text(text).first.wait_for(timeout=180_000)

    def shoot(self, name: str) -> None:
        self.page.mouse.move(0, 0)
        if self._everything:
            for width in _WIDTHS:
                self._picture(width).save(self._everything / f"{name.partition('/')[0]}-{width}.png")
        elif name in _IN_DOCS:
            self._picture(_DOCS_WIDTH).quantize(128).save(_DOCS / f"studio-{name}.png", optimize=True)

    def _picture(self, width: int) -> Image.Image:
        self.page.set_viewport_size({"width": width, "height": 500})
        return Image.open(io.BytesIO(self.page.screenshot(full_page=True))).convert("RGB")


def _speech(*words: str, gap: float = 2.5, speed: int = 130, pitch: int = 50) -> Audio:
    quiet = np.zeros(int(gap * RATE))
    said = [0.5 * speak(word, words_per_minute=speed + 7 * n, pitch=pitch + 3 * n) for n, word in enumerate(words)]
    audio = np.concatenate([quiet, *(part for each in said for part in (each, quiet))])
    return (audio + 3e-4 * np.random.default_rng(speed).standard_normal(len(audio))).astype(np.float32)


def _add(profile: Profile, thing: str) -> Profile:
    """The thing's next word and those that it needs, with three takes of each."""
    word = things.next_word(things.THINGS[thing], present := profile.settings.commands)
    assert word
    profile = things.add_words(profile, [word, *things.needed_with(things.THINGS[thing], word, present)])
    for command in profile.settings.commands[len(present) :]:
        for speed in (125, 140, 155):
            profile.add_take(command, as_wav(_speech(command.name, gap=0.3, speed=speed)))
    return profile


def _first_word(tour: _Tour, microphone: Path) -> None:
    tour.open("")
    for title in ("A lamp", "A fan", "Calling for help"):
        tour.page.get_by_role("checkbox", name=title).check()
    tour.shoot("start")
    soundfile.write(microphone, _speech(*["lamp"] * 3), RATE)
    tour.press("Record this word")
    tour.press("Start recording")
    tour.wait_for("Saved “lamp”")
    soundfile.write(microphone, _speech("lamp", speed=135, pitch=52), RATE)
    tour.shoot("recording")
    tour.wait_for("lamp: on")
    tour.page.wait_for_timeout(500)
    tour.shoot("lamp")


def _more_words(tour: _Tour, profile: Profile, microphone: Path) -> None:
    for thing in ("fan", "help", "lamp"):
        profile = _add(profile, thing)
    soundfile.write(microphone, np.pad(_speech("wake", "lamp", "fan", gap=1.5), (0, 20 * RATE)), RATE)
    tour.open("try")
    tour.press("Start listening")
    tour.wait_for("fan: on")
    tour.shoot("try")


def _board(tour: _Tour, profile: Profile, board: Board) -> None:
    editing.set_outputs(profile, ["webhook:http://127.0.0.1:9/relay?turn={state},for=lamp,method=get", "gpio:fan=17"])
    board.status()
    tour.open("connections")
    tour.wait_for("The board was found")
    tour.shoot("connections")
    editing.set_outputs(profile, [])
    tour.open("board")
    tour.wait_for("has no words yet")
    tour.shoot("board")
    tour.page.get_by_text("More about the board").click()
    tour.press("Update the board")
    tour.press("The user agrees")
    tour.wait_for("Nothing was sent")
    tour.shoot("objection")
    tour.press("Send it anyway")
    tour.wait_for("The board is up to date")
    tour.shoot("updated")
    board.say(_speech("fang", "van", gap=8, speed=90, pitch=80))
    tour.page.wait_for_timeout(22_000)
    for name in ("words", "fix/fan"):
        tour.open(name)
        tour.shoot(name.partition("/")[0])


@contextlib.contextmanager
def _studio(folder: Path, cable: Cable) -> Iterator[str]:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, make_app(folder, "tour"), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with patch("trainer.board.session.find_board", lambda: cable.laptop):
        yield f"http://127.0.0.1:{server.port}/tour/"
    server.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--all", type=Path, metavar="FOLDER")
    everything = parser.parse_args().all
    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        user, microphone = scratch / "Anna", scratch / "microphone.wav"
        cable = stack.enter_context(contextlib.closing(Cable()))
        board = stack.enter_context(contextlib.closing(Board(scratch / "board", "--link", cable.board)))
        url, playwright = stack.enter_context(_studio(user, cable)), stack.enter_context(sync_playwright())
        flags = [*_FLAGS, f"--use-file-for-fake-audio-capture={microphone}"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        if everything:
            everything.mkdir(parents=True, exist_ok=True)
        tour = _Tour(browser.new_page(), url, everything)
        _first_word(tour, microphone)
        _more_words(tour, Profile.open(user), microphone)
        _board(tour, Profile.open(user), board)
        if everything:
            _add(_add(_add(Profile.open(user), "television"), "heater"), "wheelchair")
            for name in _OTHER_PAGES.split():
                tour.open(name)
                tour.shoot(name)
            tour.open("try")
            tour.shoot("try-chair")
            tour.page.get_by_text("Saygo is learning").wait_for(state="hidden", timeout=180_000)


if __name__ == "__main__":
    main()
