"""The Remote page in Chromium, with the board's real handler on a real link. Its LIRC devices are simulated."""

import contextlib
import threading

import pytest

from device.service.requests import RequestHandler
from firmware_bridge.link.server import answer
from firmware_bridge.link.wires import SerialWire
from tests.lirc import Devices
from tools.common.link_bench import Cable
from trainer.profile.folder import Profile
from trainer.remote.protocols import Scancode, encode

pytestmark = pytest.mark.live


@pytest.fixture
def port():
    with contextlib.closing(Cable()) as cable, contextlib.closing(SerialWire(cable.board)) as wire:
        ending = threading.Event()
        board = threading.Thread(target=answer, args=(wire, RequestHandler(None, None, None, None), ending))
        board.start()
        yield cable.laptop
        ending.set()
        board.join()


def test_buttons_are_imported_and_learned(studio, visit, port, tmp_path, monkeypatch):
    devices, power = Devices(tmp_path / "dev", monkeypatch), encode("power", Scancode("SIRC", 1, 21))
    user = visit(studio(Profile.create(tmp_path / "anna", "television").path)[0])
    user.go("Board", "Teach it the remote")
    user.sees("still lacks: power, volume up")
    user.page.get_by_text("Another way to reach the board").click()
    user.type("combobox", "Connection", "A cable: n")
    user.type("textbox", "Port", port)
    user.press("Learn power")
    user.sees("Press 'power', briefly.")
    devices.shine(power.durations[:-1])
    user.sees("SIRC, address 1, command 21")
    user.unfold("Or import codes")
    user.press("Import this text")
    user.sees("The text holds no codes")
    user.type("textbox", "Pronto hex", "Mute 5000 0073 0000 0001 0000 000D")
    user.press("Import this text")
    user.sees("RC5, address 0, command 13")
    user.audit("remote")
    assert Profile.open(tmp_path / "anna").settings.control.buttons[0] == power
