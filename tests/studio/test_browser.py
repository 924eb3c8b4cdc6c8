"""Real Chromium, worked by keyboard, against a real studio and a real service. The voice is synthetic."""

import contextlib
import datetime
import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.support import bare, said, track, wait_for, write
from tools.common.link_bench import Board, Cable
from tools.research.analysis import encode
from trainer.editing.chair_calibration import questions
from trainer.profile import curation
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

pytestmark = pytest.mark.live

HOSTILE = ["<img src=x onerror=alert(1)>", "../x", "CON", "=1+1"]


def test_a_list_of_words_is_recorded_in_one_sitting_and_reaches_a_relay(
    studio, visit, plugged, terminal, broker, tmp_path
):
    def slowly(word, take):
        return track(bare("light", take), 0.7, bare("on", take), floor=0) if word == "light on" else bare(word, take)

    words = ["wake", "sleep", "light on", "light off", "fan", "radio", "yes", "no", "help"]
    speech = track(1, *(part for take in range(2) for word in words for part in (slowly(word, take), 2.3)))
    with contextlib.ExitStack() as stack:
        cable = stack.enter_context(contextlib.closing(Cable()))
        url = studio(tmp_path / "Anna", env=plugged(Board=cable.laptop))[0]
        user = visit(url, write(tmp_path / "voice.wav", speech))
        user.unfold("Start another way")
        user.type("textbox", "A list of words, one on each line", "\n".join(words))
        user.press("Use these words")
        user.sees("Switches the light on.")
        user.go("More", "Record many words")

        user.press("Start recording")
        user.sees("Saved “light on”. Good take.")
        granted = user.page.evaluate("window.granted")
        assert [granted[name] for name in ("echoCancellation", "autoGainControl", "noiseSuppression")] == [False] * 3
        user.sees("Time for a rest")
        user.audit("record")
        profile = Profile.open(tmp_path / "Anna")
        assert [len(profile.takes(command)) for command in profile.settings.commands] == [2] * 3 + [1] * 6

        user.go("More", "What Saygo has learned")
        usb = plugged(Relay=terminal.port, Link=cable.board)
        board = stack.enter_context(contextlib.closing(Board(tmp_path / "board", "--link", cable.board, env=usb)))
        user.press("Teach Saygo again now")
        user.sees("Saygo has learned from 12 takes")
        user.audit("adapt")

        broker.require_login("anna", "sesame")
        board.status()
        user.go("Board", "Connect each thing")
        user.sees("The board was found.")
        user.type("combobox", "light", "Relay")
        user.type("combobox", "Channel for light", "2")
        user.press("Test light")
        user.sees("The board switched light on for a second.")
        assert terminal.read() == bytes.fromhex("A00201A3 A00200A2")
        user.unfold("Home Assistant, and other ways")
        user.tick("Join Home Assistant")
        for label, text in (
            ("Address", "127.0.0.1"),
            ("Port, if not the usual", str(broker.port)),
            ("User name", "anna"),
        ):
            user.type("textbox", label, text)
        user.press("Test Home Assistant")
        user.sees("refuses the login")
        user.type("textbox", "Password", "sesame")
        user.press("Test Home Assistant")
        user.sees("The board connected to it.")
        user.audit("connections")
        user.press("Save and go on")

        user.press("Update the board")
        user.press("The user declines")
        user.sees("too few good takes to be tested")
        user.audit("objections")
        user.press("Send it anyway")
        user.sees("The board is listening.")
        user.unfold("What it hears")
        user.unfold("More about the board")
        user.sees("Anna, model 1")
        board.say(track(1, slowly("light on", 7), 2, bare("wake", 7), 1.2, slowly("light on", 8), 1))
        wait_for(lambda: bytes.fromhex("A00201A3") in terminal.read(0.01))
        user.sees("Saygo was asleep. Say the wake word first.")
        user.sees("Switched on: light.")
        user.audit("board")
        user.press("Keep as a take")
        user.sees("Kept as a take.")
        assert len(profile.takes(profile.settings.commands[2])) == 3
        assert not (tmp_path / "board" / "utterances").exists()
    kept = [path for path in tmp_path.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]
    assert [(path.name, path.stat().st_mode & 0o077) for path in kept] == [("setup.json", 0)]
    user.go("Words")
    user.sees("Needs 2 more takes")
    user.audit("words")


def test_a_chair_is_tried_and_calibrated_and_takes_are_sorted(studio, visit, chair_file, tmp_path):
    profile = Profile.open(shutil.copytree(chair_file.parent / "profile", tmp_path / "Anna"))
    profile.add_recording(profile.review_folder, as_wav(said("wake", 9)), ".wav", datetime.date.today())
    speech = write(tmp_path / "voice.wav", track(1, bare("wake", 7), 1.2, bare("forward", 7), 60))
    user = visit(f"{studio(profile.path)[0]}#try", speech)
    user.sees("After a direction, goes on the same way for a long step.")
    user.press("Start listening")
    user.sees("Moving forward 0.1 m")
    user.sees(re.compile(r"^0\.1 m ahead"))
    user.audit("try")
    user.go("Board", "Measure the steps")
    for label, value in zip(questions(profile), ("8", "150", "10", "100"), strict=True):
        user.type("spinbutton", label, value)
    user.press("Save the measurements")
    user.sees("The chair drives at 0.6")

    user.go("More", "All recordings")
    user.unfold("Heard by the board")
    user.press("Play: Heard by the board 1")
    user.press("Use as a take: Heard by the board 1")
    user.sees("It is now a take of “wake”.")
    user.unfold("wake (4)")
    user.type("combobox", "Therapist's grade", "4")
    wait_for(lambda: list(curation.grades(profile).values()) == [4])
    user.audit("takes")
    user.go("More", "Report")
    user.audit("files")
    user.page.goto(user.page.url.replace("#files", "api/report"))
    user.sees("4.0 (1 graded)")
    user.audit("report")


def test_practice_and_a_killed_server(studio, visit, profile, tmp_path):
    vowel = bare("[[A:A:A:A:A:A:]]", words_per_minute=80)
    url, server = studio(profile.path)
    user = visit(f"{url}#practice", write(tmp_path / "voice.wav", track(0.8, bare("forward", 7), 6, vowel, 2.2)))
    user.press("Start")
    user.sees("Saygo would obey that.")
    user.unfold("Each sound of the word")
    assert user.page.locator(".sounds strong").all_inner_texts() == ["f", "ao", "r", "w", "er", "d"]
    user.page.screenshot(path=tmp_path / "practising.png")
    user.press("Stop")
    user.audit("practice")
    user.press("Start")
    forward = profile.settings.commands[0]
    enrolled = set(profile.takes(forward))
    user.press("Keep it as a take")
    (kept,) = wait_for(lambda: set(profile.takes(forward)) - enrolled)
    kept.unlink()  # The same file is played below, and may give the very same take.
    user.type("combobox", "What to practise", "Exercise: voice")
    user.press("Start")
    user.sees("Targets reached: 1")
    user.audit("exercise")

    user.go("More", "Record many words")
    user.press("Start recording")
    user.sees("Saved “forward”")
    server.kill()
    user.sees("The studio has stopped. Saved takes are safe.")
    assert len(profile.takes(forward)) == 4


def test_renaming_asks_whether_the_word_changes(studio, visit, profile):
    user = visit(f"{studio(profile.path)[0]}#commands")
    user.type("textbox", "Word", "jarvis")
    user.press("Save")
    user.sees("“forward” is now “jarvis”. Will the user say a new word for it?")
    user.audit("renaming")
    user.press("Yes, a new word")
    user.sees("The user need not say a word as it is spelled")
    assert profile.takes(profile.settings.commands[0]) == []


def test_names_stay_text(studio, visit, tmp_path):
    user = visit(studio(tmp_path / "user")[0])
    user.unfold("Start another way")
    user.type("textbox", "A list of words, one on each line", "\n".join(HOSTILE))
    user.press("Use these words")
    user.go("More", "Record many words")
    files = [encode(tmp_path / name, said("light", n)) for n, name in enumerate(["CON (1).M4A", "=1+1.webm", "x.ogg"])]
    user.choose_files("Choose files or a zip", files)
    user.sees("Imported 2 recordings.")
    user.sees("x.ogg is not named after a command")
    user.go("Words")
    expect(user.page.locator("h2")).to_have_text(HOSTILE)
    assert user.page.locator("img").count() == 0
    user.audit("names")
    made = {path.parent.name for path in (tmp_path / "user").rglob("*") if path.suffix in (".m4a", ".webm")}
    assert len(made) == 2
    assert all(re.fullmatch("[a-z0-9-]+_[0-9a-f]{8}", name) for name in made)
