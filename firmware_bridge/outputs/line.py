"""Each command as a line of UTF-8 text on a serial port."""

from firmware_bridge.ports import Port


class LineOutput:
    def __init__(self, address: str) -> None:
        self._port = Port(address, baud=9600)

    def send(self, command: str) -> None:
        self._port.write(f"{command}\n".encode())

    def close(self) -> None:
        self._port.close()
