"""Real speech works real Chromium on a virtual screen. Arabic words stand in for the user's own."""

import contextlib
import importlib.util
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import arabic, edit, enrolled, json_lines, load, refusal, require, succeed, track, write
from trainer.adaptation.adapt import adapt
from trainer.export.export import export

PYNPUT = importlib.util.find_spec("pynput")
ACTIONS = {
    "down": '"key page down"',
    "next": '"key tab"',
    "enable": '"key enter"',
    "open": '"key shift+click"',
    "up": '"key scroll up"\ntimes = 3',
    "start": '["on lamp", "key ctrl+b, play"]',
}
PAGE = """<body style="height: 5000px">
<button style="position: fixed" onclick="this.textContent = 'Pressed'">Press</button>
<script>
const seen = [], held = new Set();
const note = (event, name) => seen.push("ctrl+".repeat(event.ctrlKey) + "shift+".repeat(event.shiftKey) + name);
onkeydown = (event) => { held.add(event.code); if (!["Control", "Shift"].includes(event.key)) note(event, event.key) };
onkeyup = (event) => { held.delete(event.code); window.takesKeys = true };
onmousedown = (event) => { held.add("button"); note(event, "click") };
onmouseup = () => held.delete("button");
</script>"""


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    takes = {word: [load(path) for path in arabic(word)[:3]] for word in ACTIONS}
    profile = enrolled(tmp_path_factory.mktemp("reader") / "profile", takes)
    for word, action in ACTIONS.items():
        profile = edit(profile, f'folder = "{word}"', f'folder = "{word}"\naction = {action}')
    adapt(profile)
    export(profile, profile.path.parent / "model.saygo")
    return profile


@pytest.fixture(scope="module")
def screen():
    """The environment of a program on a screen of its own."""
    require(shutil.which("Xvfb"), "Xvfb")
    require(PYNPUT, "the keyboard extra")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1024x768x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}", "XDG_SESSION_TYPE": "x11"}
        server.terminate()


@pytest.fixture
def page(screen):
    require(chromium := shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    flags = [
        "--disable-background-networking",
        "--ozone-platform=x11",
        "--window-position=0,0",
        "--window-size=1000,700",
    ]
    with (
        sync_playwright() as playwright,
        contextlib.closing(
            playwright.chromium.launch(executable_path=chromium, headless=False, args=flags, env=screen)
        ) as browser,
    ):
        page = browser.new_page(no_viewport=True)
        page.set_content(PAGE)
        wait_until_it_takes_keys(page, screen)
        yield page


def on_the_keyboard(screen, statement):
    program = f"from pynput.keyboard import Controller, Key; keyboard = Controller(); {statement}"
    subprocess.run([sys.executable, "-c", program], env=screen, check=True)


def wait_until_it_takes_keys(page, screen):
    """Chromium drops keys until its window is shown and painted, which may be after the page has loaded."""
    for _ in range(100):
        on_the_keyboard(screen, "keyboard.tap(Key.shift)")
        if page.evaluate("window.takesKeys"):
            page.wait_for_function("held.size == 0")
            return
    pytest.fail("Chromium takes no keys.")


def run(model, folder, screen, *sounds, outputs=("keyboard:",)):
    audio = write(folder / "spoken.wav", track(1, *(part for sound in sounds for part in (sound, 1))))
    flags = [part for output in outputs for part in ("--output", output)]
    lines = json_lines(succeed("saygo-device", "run", model, "--input", audio, *flags, "--json", env=screen))
    return [f"{line['event']}: {line['detail']}" for line in lines if "event" in line]


def spoken(*words):
    return [load(arabic(word)[8]) for word in words]


@pytest.mark.live
def test_speech_scrolls_a_page_and_presses_a_button(reader, screen, page, tmp_path):
    model = reader.path.parent / "model.saygo"
    assert run(model, tmp_path, screen, *spoken("down", "seven", "next", "enable")) == []
    expect(page.get_by_role("button")).to_have_text("Pressed")
    bottom = page.evaluate("scrollY")
    assert bottom > 300
    assert run(model, tmp_path, screen, *spoken("up", "open", "start")) == ["undelivered: lamp on"]
    page.wait_for_function(f"scrollY < {bottom} - 100 && seen.length >= 6")
    assert page.evaluate("seen") == ["PageDown", "Tab", "Enter", "shift+click", "ctrl+b", "MediaPlayPause"]
    assert page.evaluate("held.size") == 0


@pytest.mark.live
def test_the_vocal_switch_gives_a_key_and_one_that_a_crash_left_down_is_released(reader, screen, page, tmp_path):
    profile = type(reader).open(shutil.copytree(reader.path, tmp_path / "profile"))
    profile = edit(profile, "[[commands]]", '[switch]\nenabled = true\ncommand = "down"\n\n[[commands]]')
    export(edit(profile, '"key tab"', '"wake"'), tmp_path / "switch.saygo")
    on_the_keyboard(screen, "keyboard.press(Key.ctrl)")
    page.wait_for_function("held.size == 1")
    hum = 0.1 * np.sign(np.sin(2 * np.pi * 140 * np.arange(9000) / 16000)) * np.hanning(9000) ** 0.2
    assert run(tmp_path / "switch.saygo", tmp_path, screen, hum) == ["click: "]
    page.wait_for_function("scrollY > 300 && held.size == 0")
    assert page.evaluate("seen") == ["PageDown"]


@pytest.mark.live
def test_a_scene_reaches_a_relay_and_a_usb_keyboard(reader, tmp_path, terminal):
    for name in ("keys", "media"):
        (tmp_path / name).touch()
    outputs = [f"relay:{terminal.port}", f"hid:{tmp_path / 'keys'},media={tmp_path / 'media'}"]
    assert run(reader.path.parent / "model.saygo", tmp_path, None, *spoken("start"), outputs=outputs) == ["on: lamp"]
    assert bytes.fromhex("a00101a2") in terminal.read()
    reports = np.fromfile(tmp_path / "keys", np.uint8).reshape(-1, 8)
    assert reports[reports.any(axis=1)].tolist() == [[1, 0, 5, 0, 0, 0, 0, 0]]
    assert not reports[-1].any()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's ways of having no screen")
@pytest.mark.parametrize(("session", "cause"), [("wayland", "Log in with Xorg"), ("tty", "There is no screen")])
def test_keys_that_would_go_nowhere_are_refused_at_the_start(reader, session, cause):
    require(PYNPUT, "the keyboard extra")
    environment = os.environ | {"DISPLAY": "", "XDG_SESSION_TYPE": session}
    arguments = ["run", reader.path.parent / "model.saygo", "--input", "-", "--output", "keyboard:"]
    assert cause in refusal("saygo-device", *arguments, env=environment, input="")
