"""Switches every output off from outside the service, for after a crash."""

from collections.abc import Sequence
from pathlib import Path

from device.runner import open_channels
from device.service.store import Store
from firmware_bridge.errors import OutputError


def switch_off(home: Path, outputs: Sequence[str]) -> None:
    """Opening a receiver leaves it still and off. Each has its own thread, so a lost one holds up no other."""
    held = Store(home, lambda _: None).active
    if held is None:
        return
    problems = []
    with open_channels(held.model.control.receivers(outputs or held.model.outputs)) as channels:
        for channel in channels:
            try:
                channel.wait_until_open()
            except OutputError as error:
                problems.append(str(error))
    if problems:
        raise OutputError(" ".join(problems))
