"""The part shared by outputs on a serial port."""

from typing import ClassVar

from firmware_bridge.outputs.receiver import Motion, Receiver
from firmware_bridge.ports import Port


class SerialReceiver(Receiver):
    baud: ClassVar[int] = 9600
    port: Port

    def open(self) -> None:
        self.port = Port(self.place, baud=self.baud)
        try:
            self.greet()
        except BaseException:
            self.port.close()
            raise

    def greet(self) -> None:
        """What to do first on a port that has just opened."""

    def update(self, motion: Motion | None) -> None:
        self.port.read()  # Notices a pulled cable before a command is lost to it.

    def close(self) -> None:
        self.port.close()
