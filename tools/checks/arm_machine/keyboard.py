"""The machine as its own USB host: Linux's dummy_hcd plugs the gadget into it, and its input layer reads the keys."""

import json
import shlex
import struct
from typing import Any

from tools.checks.arm_machine.machine import Machine

_EVENT = struct.Struct("<qqHHi")  # struct input_event
_EV_KEY = 1
# A board has no trainer, and so no `saygo board status`.
_ASK = """
import json
from firmware_bridge.errors import LinkError
from firmware_bridge.link import client, discovery, frames, wires
try:
    print(json.dumps(client.Client(wires.SerialWire(discovery.find_board())).ask(frames.Kind.STATUS)))
except LinkError:
    print("{}")
"""


def board_status(machine: Machine) -> dict[str, Any]:
    """Ask over the gadget's own serial function, which must be found by its USB ID. Empty if it does not answer."""
    return dict(json.loads(machine.shell(f"/opt/saygo/current/bin/python -c {shlex.quote(_ASK)}")))


def keys_during(machine: Machine, command: str) -> list[tuple[int, int]]:
    """Each press (1) and release (0) that the host saw while the command ran, after its Linux key code."""
    devices = "$(grep -l Saygo /sys/class/input/event*/device/name | cut -d/ -f5)"
    readers = f'rm -f /tmp/event*; for name in {devices}; do cat /dev/input/$name >/tmp/$name & all="$all $!"; done'
    dump = machine.shell(f"{readers}; sleep 1; {command}; sleep 1; kill $all; cat /tmp/event* | od -An -v -tx1")
    events = sorted(_EVENT.iter_unpack(bytes.fromhex(dump)), key=lambda event: event[:2])
    return [(code, value) for _, _, kind, code, value in events if kind == _EV_KEY]


def plug(machine: Machine, *, connected: bool) -> None:
    """The host gives the device up, or takes it again. After a true disconnection, dummy_hcd did not find it again."""
    device = "$(dirname $(grep -l Saygo /sys/bus/usb/devices/*/manufacturer))"
    machine.shell(f"echo {int(connected)} >{device}/authorized; udevadm settle; sleep 3")
