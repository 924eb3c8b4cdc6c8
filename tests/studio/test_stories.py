"""A caregiver's three stories: real speech, real Chromium, a real studio and a real service on a simulated cable.

Arabic words stand in for speech that sounds nothing like its spelling.
"""

import contextlib

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import CORPORA, arabic, enrolled, load, need_corpora, succeed, track, wait_for, write
from tools.common.link_bench import Board, Cable
from trainer.adaptation.adapt import adapt
from trainer.editing import editing
from trainer.learning import consent
from trainer.profile.folder import Profile

pytestmark = pytest.mark.live


@pytest.fixture
def cable():
    with contextlib.closing(Cable()) as cable:
        yield cable


def spoken(*paths):
    return track(1.5, *(part for path in paths for part in (load(path), 2.5)))


def teach_and_try(user, microphone, takes, name):
    """Chromium reads the file whenever the page opens the microphone, so the fourth saying is a new one."""
    write(microphone, spoken(*takes[:3]))
    user.press("Record this word")
    user.press("Start recording")
    user.sees(f"Saved “{name}”")
    write(microphone, np.pad(spoken(takes[3]), (0, 60 * 16000)))
    user.sees(f"It works: Saygo heard “{name}”.")


def test_from_a_lit_lamp_to_a_tested_call_for_help(studio, visit, plugged, cable, web, tmp_path):
    lamp, call, microphone = arabic("enable"), arabic("cancel"), write(tmp_path / "voice.wav", track(1))
    laptop = plugged(Board=cable.laptop) | {"SAYGO_USERS": str(tmp_path / "users")}
    user = visit(studio(env=laptop)[0], microphone)
    screens = {user.page.url}
    user.page.on("framenavigated", lambda frame: screens.add(frame.url.rstrip("#")))
    user.type("textbox", "Their name, if you like", "Anna")
    user.audit("users")
    user.press("Add a user")
    for thing in ("A lamp", "Calling for help"):
        user.tick(thing)
    user.audit("start")
    teach_and_try(user, microphone, lamp, "lamp")
    expect(user.page.locator(".room figure.on")).to_have_text("lamp: on")
    user.audit("lamp")
    profile = Profile.open(tmp_path / "users" / "Anna")
    assert (len(screens), len(profile.all_recordings())) == (3, 3)

    user.press("Go on to the words", "link")
    user.press("Add a word", "link")
    user.page.get_by_role("radio", name="Calls for help").press("Space")
    teach_and_try(user, microphone, call, "help")
    assert not web.calls

    with contextlib.closing(Board(tmp_path / "board", "--link", cable.board)) as board:
        board.status()
        user.go("Board", "Connect each thing")
        user.sees("The board was found.")
        user.type("combobox", "lamp", "A smart")
        user.type("textbox", "Its address, with {state} for on or off", f"{web.url}/lamp?turn={{state}}")
        user.tick("A carer's phone")
        user.press("Save and go on")
        user.sees("The carer's phone has no address")
        user.type("textbox", "The address from their notification app", f"{web.url}/sesame")
        user.audit("connections")
        user.press("Save and go on")
        user.press("Update the board")
        user.press("The user agrees")
        user.sees("The board is up to date.")
        user.audit("board")

        user.press("Test the call for help")
        board.say(spoken(call[4]))
        user.sees("Did it reach someone who could help?")
        assert "/sesame" in dict(web.calls)
        user.audit("call")
        user.press("Yes, it reached someone")
        user.sees("The set-up, all done")
        board.status(lambda status: not status["alarm"])
        board.say(spoken(lamp[4]))
        wait_for(lambda: "/lamp?turn=on" in dict(web.calls))
    assert not [path for path in profile.path.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]


def test_a_failing_word_is_mended_in_four_clicks(studio, visit, plugged, cable, terminal, tmp_path):
    """The user enrols plainly, and later says "fan" crossly. The recordings are of "go"."""
    need_corpora()
    voice = CORPORA / "eval" / "changed" / "em340a"

    def take(name):
        return load(voice / f"{name}.opus")

    words = {"fan": "go", "lamp": "bacho", "radio": "stop"}
    takes = {name: [take(f"plain_{word}_{n}") for n in (1, 2, 3)] for name, word in words.items()}
    editing.set_outputs(profile := enrolled(tmp_path / "Anna", takes), [f"line:{terminal.port}"])
    consent.store_answer(Profile.open(profile.path), agrees=True)
    adapt(profile := Profile.open(profile.path))
    first, second = (track(0.5, take(f"angry_go_{n}"), 0.5) for n in (1, 2))
    with contextlib.closing(Board(tmp_path / "board", "--link", cable.board)) as board:
        board.status()
        succeed("saygo", "flash", profile.path, "--port", cable.laptop)
        for count, crossly in enumerate((first, second), 1):
            board.say(crossly)
            wait_for(lambda count=count: len(list(board.home.glob("missed/*.json"))) == count)
            board.kill()  # As when it is unplugged, and carried to the laptop.
            board.start()
            board.status()
        assert terminal.read() == b""
        first_miss = min(board.home.glob("missed/*.json"), key=lambda path: path.stat().st_mtime).stem

        user = visit(studio(profile.path, env=plugged(Board=cable.laptop))[0])
        user.sees("The board did not obey 2 sounds like it.")
        user.audit("words")
        user.press("Fix this word: fan", "link")
        user.sees("Nearest word: fan")
        with user.page.expect_response("**/misses/miss-*") as played:
            user.press("Play: missed sound 1")
        assert played.value.headers["content-type"] == "audio/wav"
        assert played.value.url.endswith(first_miss)  # So the saying that is obeyed below was never learned.
        user.audit("fix")
        user.press("Make it a take: missed sound 1")
        user.sees("It is now a take of “fan”.")
        user.press("Update the board")
        user.sees("The board is up to date.")
        assert user.presses == 4

        board.say(second)
        assert wait_for(terminal.read) == b"fan\n"
