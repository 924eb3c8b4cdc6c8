import contextlib
import threading
import types

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.errors import LinkError
from firmware_bridge.link import client, discovery
from firmware_bridge.link.frames import MAX_PAYLOAD, OVERHEAD, VERSION, Deframer, Frame, Kind
from firmware_bridge.link.server import answer, reply_to
from firmware_bridge.link.wires import SerialWire, SshWire
from tools.common.link_bench import Cable

pytestmark = pytest.mark.live

frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 2**32 - 1), st.binary(max_size=200))


@contextlib.contextmanager
def answering(cable, handler):
    ending, wire = threading.Event(), SerialWire(cable.board)
    thread = threading.Thread(target=answer, args=(wire, handler, ending))
    thread.start()
    try:
        yield
    finally:
        ending.set()
        thread.join()
        wire.close()


@pytest.fixture
def cable():
    with contextlib.closing(Cable()) as cable:
        yield cable


def test_a_frame_is_laid_out_as_documented():
    assert Frame(Kind.STATUS, 2, b"{}").to_bytes().hex(" ")[:35] == "a7 53 47 5c 01 01 02 00 00 00 02 00"
    assert len(Frame(Kind.STATUS).to_bytes()) == OVERHEAD == 18


@given(st.lists(st.tuples(st.binary(max_size=40), frames), max_size=6), st.integers(1, 64))
def test_frames_are_found_among_noise_in_any_chunking(parts, step):
    line, deframer = b"".join(noise + frame.to_bytes() for noise, frame in parts), Deframer()
    found = [frame for start in range(0, len(line), step) for frame in deframer.push(line[start : start + step])]
    assert found + deframer.flush() == [frame for _, frame in parts]


@given(frames, frames, st.data())
def test_a_damaged_frame_is_dropped_and_hides_no_other(first, second, data):
    content = bytearray(first.to_bytes())
    place = data.draw(st.integers(0, len(content) - 5))
    if data.draw(st.booleans()):
        content[place] ^= data.draw(st.integers(1, 255))
    else:
        del content[place:]
    deframer = Deframer()
    assert deframer.push(bytes(content) + second.to_bytes()) + deframer.flush() == [second]


def test_noise_does_not_pile_up():
    deframer = Deframer()
    for _ in range(200):
        deframer.push(Frame(1, 1, bytes(MAX_PAYLOAD)).to_bytes()[:3000])
    assert len(deframer._held) <= MAX_PAYLOAD + OVERHEAD


def test_each_side_names_a_newer_version(cable):
    assert b"version 9" in reply_to(Frame(Kind.STATUS, 1, version=9), lambda *_: b"").payload
    with contextlib.closing(client.Client(SerialWire(cable.laptop))) as laptop:
        cable.chatter(Frame(Kind.BEACON, version=VERSION + 1).to_bytes())
        with pytest.raises(LinkError, match=r"version 2.*Upgrade"):
            laptop.ask(Kind.STATUS)


def test_a_dead_line_is_a_clear_error(cable, monkeypatch):
    monkeypatch.setattr(client, "PATIENCE_SECONDS", 0)
    with contextlib.closing(client.Client(SerialWire(cable.laptop))) as laptop, pytest.raises(LinkError, match="No b"):
        laptop.ask(Kind.STATUS)


def test_a_refusal_cannot_steer_the_terminal(cable):
    def refuse(*_):
        raise LinkError("no\x1b[2J")

    with answering(cable, refuse), contextlib.closing(client.Client(SerialWire(cable.laptop))) as laptop:
        with pytest.raises(LinkError) as refusal:
            laptop.ask(Kind.STATUS)
        assert str(refusal.value) == "no [2J"


def test_the_board_is_found_without_a_byte_written(cable, terminal, monkeypatch):
    def port(device, vid):
        return types.SimpleNamespace(device=device, vid=vid, pid=0x7523)

    others = [port(terminal.port, 0x1A86), port("an Arduino", 0x2341), port("built in", None)]
    monkeypatch.setattr(discovery.list_ports, "comports", lambda: [*others, port(cable.laptop, 0x1A86)])
    with answering(cable, lambda *_: b""):
        assert discovery.find_board() == cable.laptop
    assert terminal.read() == b""
    assert cable.carried == 0
    monkeypatch.setattr(discovery.list_ports, "comports", lambda: others[1:])
    with pytest.raises(LinkError, match="No board was found. Plug it in"):  # noqa: RUF043
        discovery.find_board()


@pytest.mark.parametrize("login", ["-oProxyCommand=x", "a b", ""])
def test_a_login_cannot_be_an_option(login):
    with pytest.raises(LinkError, match="user@host"):
        SshWire(login)
