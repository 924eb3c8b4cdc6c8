import contextlib
import os
import re
import shutil
import subprocess

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support import BIN, require

_WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}
_FOCUS_FOLLOWS = 4
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def studio():
    """Starts a real `saygo studio`, and gives its address and process."""
    with contextlib.ExitStack() as stack:

        def start(path=None, **launch):
            command = [BIN / "saygo", "studio", *filter(None, [path]), "--no-browser"]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **launch))
            stack.callback(process.kill)
            return re.search(r"http://\S+", process.stdout.readline())[0], process

        yield start


@pytest.fixture
def plugged(tmp_path_factory):
    """Gives the environment of a process to which those pseudo-terminals look like USB adapters."""

    def plugged(**ports):
        folder = tmp_path_factory.mktemp("usb")
        (folder / "sitecustomize.py").write_text(
            "from serial.tools import list_ports, list_ports_common\n"
            f"ports = [list_ports_common.ListPortInfo(name) for name in {list(ports.values())!r}]\n"
            f"for port, product in zip(ports, {list(ports)!r}): port.vid, port.pid, port.product = 1, 1, product\n"
            "list_ports.comports = lambda: ports\n"
        )
        return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}

    return plugged


class Visitor:
    """Works a page by keyboard alone."""

    def __init__(self, page, shots):
        self.page, self._shots, self.troubles = page, shots, []
        self.presses = 0
        page.on("pageerror", lambda error: self.troubles.append(error))
        page.on("dialog", lambda dialog: self.troubles.append(dialog.message))
        page.on("request", lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or self.troubles.append(r.url))

    def reach(self, role, name, nth=0):
        control = self.page.get_by_role(role, name=name, exact=True).nth(nth)
        for _ in range(150):  # It is looked for each time, since a page may draw it anew.
            place = control.evaluate("e => e.compareDocumentPosition(document.activeElement)")
            if not place:
                return control
            self.page.keyboard.press("Shift+Tab" if place & _FOCUS_FOLLOWS else "Tab")
        raise AssertionError(f"The keyboard cannot reach {name}")

    def press(self, name, role="button"):
        expect(self.reach(role, name)).not_to_have_attribute("aria-disabled", "true")
        self.page.keyboard.press("Enter")
        self.presses += 1

    def tick(self, name):
        self.reach("checkbox", name)
        self.page.keyboard.press("Space")

    def unfold(self, title):
        self.page.locator("summary", has_text=title).first.press("Enter")

    def choose_files(self, button, files):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(files)

    def go(self, place, page=None):
        """`page` is how a link in that place begins."""
        self.page.get_by_role("navigation").get_by_role("link", name=place).press("Enter")
        expect(self.page.locator("nav [aria-current=page]")).to_have_text(place)
        if page:
            self.page.locator("main").get_by_role("link", name=re.compile(f"^{page}")).first.press("Enter")
            expect(self.page.locator("#back a")).to_have_text(place)

    def type(self, role, name, text, nth=0):
        self.reach(role, name, nth)
        if role == "textbox":
            self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def audit(self, name):
        """No WCAG violation, one main button at most, and no sideways scrolling on a tablet, a phone or a zoom."""
        self.page.screenshot(path=self._shots / f"{name}.png", full_page=True)
        results = Axe().run(self.page, options=_WCAG)
        assert not results.violations_count, results.generate_report()
        assert self.page.locator("nav a").count() <= 5
        assert self.page.locator("main .primary:visible").count() <= 1, name
        assert not self.page.locator("input[type=file]:visible").count(), name
        for width in (820, 640, 390, 320):
            self.page.set_viewport_size({"width": width, "height": 400})
            assert self.page.evaluate("document.documentElement.scrollWidth") <= width, name
        self.page.set_viewport_size({"width": 1280, "height": 720})
        assert not self.troubles


@pytest.fixture
def visit(tmp_path):
    """Opens an address in real Chromium, with a WAV file as its microphone."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "Chromium")
    with sync_playwright() as playwright, contextlib.ExitStack() as stack:

        def visit(url, microphone=None):
            fake = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
            fake += [f"--use-file-for-fake-audio-capture={microphone}"] if microphone else []
            browser = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE + fake)
            stack.callback(browser.close)
            page = browser.new_page()
            page.add_init_script(
                """const real = navigator.mediaDevices?.getUserMedia.bind(navigator.mediaDevices);
                if (real) navigator.mediaDevices.getUserMedia = async (wanted) => {
                    const stream = await real(wanted);
                    window.granted = stream.getAudioTracks()[0].getSettings();
                    return stream;
                };"""
            )
            visitor = Visitor(page, tmp_path)
            page.goto(url)
            return visitor

        yield visit
