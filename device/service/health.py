"""What `saygo board status` tells of the microphone, the load and recent faults."""

import contextlib
import json
import math
import time
from collections import deque
from pathlib import Path
from typing import Any

from device.audio.format import BLOCK, RATE, Audio
from device.control.events import Happening
from device.journal import timestamp
from device.printing import TROUBLES
from firmware_bridge.wording import Worded, plain

CHOOSE_OUTPUT = Worded("Set `outputs` in the profile.", "Choose one under Connect.")
_FAULTS = 8
_FAULT_CHARACTERS = 250
_LOG_TAIL_BYTES = 200_000
_LOAD_SECONDS = 10


def trouble_of(output: dict[str, Any]) -> str:
    """Why an output in a board's status is not working. The first release did not say."""
    remedy = "Check the broker, and the login." if output["output"].startswith("mqtt:") else "Check its cable."
    return output.get("trouble") or f"The output {output['output']} does not respond. {remedy}"


class Health:
    """The microphone's level, the load, and the last few faults."""

    def __init__(self, log: Path) -> None:
        self._faults: deque[dict[str, str]] = deque(maxlen=_FAULTS)
        self._blocks: deque[tuple[float, Audio]] = deque(maxlen=RATE // BLOCK)  # each with when it came
        self._latest: dict[str, str] = {}
        self._clocks = deque([(time.monotonic(), time.process_time())], 2)
        self._recall(log)

    def hear(self, audio: Audio) -> None:
        if not self._blocks:  # Starting up is no part of the load.
            self._clocks[0] = (time.monotonic(), time.process_time())
        now = time.monotonic()
        self._blocks.append((now, audio))
        if now - self._clocks[-1][0] > _LOAD_SECONDS:
            self._clocks.append((now, time.process_time()))

    def note(self, event: str, detail: str, at: str | None = None) -> None:
        if event not in TROUBLES:
            return
        if event == Happening.UNDELIVERED:
            detail = f"No output took {detail}."
        self._latest[event] = Worded(detail[:_FAULT_CHARACTERS], plain(detail)[:_FAULT_CHARACTERS])
        self._faults.append({"at": at or timestamp(), "detail": self._latest[event]})

    def last(self, event: str) -> str:
        """What the latest note of that event said."""
        return self._latest.get(event, "")

    def summary(self) -> dict[str, Any]:
        (wall, used), now = self._clocks[0], time.monotonic()
        powers = [float(block.var()) for came, block in tuple(self._blocks) if len(block) and now - came < 1]
        return {
            "microphone_db": round(10 * math.log10(max(*powers, 1e-12)), 1) if powers else None,
            "load_percent": round(100 * (time.process_time() - used) / max(now - wall, 1e-3), 1),
            "faults": list(self._faults),
        }

    def _recall(self, log: Path) -> None:
        """Read earlier faults from the end of the log, since the one before a restart matters most."""
        with contextlib.suppress(OSError), log.open("rb") as file:
            file.seek(max(log.stat().st_size - _LOG_TAIL_BYTES, 0))
            for line in file.read(_LOG_TAIL_BYTES).splitlines():
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    if any(f'"{event}"'.encode() in line for event in TROUBLES):
                        entry = json.loads(line)
                        self.note(entry["event"], str(entry["detail"]), str(entry["at"]))
