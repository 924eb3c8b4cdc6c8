import contextlib
import termios

import pytest

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs import open_output


def test_a_name_is_one_line_of_utf8(terminal):
    with contextlib.closing(open_output(f"line:{terminal.port}@19200")) as output:
        output.send("إلى الأمام")
        assert termios.tcgetattr(terminal.master)[5] == termios.B19200
    assert terminal.read() == "إلى الأمام\n".encode()


def test_a_port_that_vanishes_is_reported(terminal):
    with contextlib.closing(open_output(f"line:{terminal.port}")) as output:
        terminal.close()
        with pytest.raises(OutputError, match="Check its cable"):
            output.send("left")
