"""Takes down the room's spectra for the laptop, which teaches them. No audio is kept or sent."""

import threading
from typing import Any

import numpy as np

from device.audio.format import Audio
from device.control.spectra import FRAMES_PER_SECOND, SpectrumMeter, packed
from device.model.rules import ROOM_BANDS
from firmware_bridge.errors import LinkError
from firmware_bridge.link.messages import malformed, typed

_MOST_SECONDS = 60
_FRAMES_AT_ONCE = 50  # Few enough for a noisy line.


class RoomRecorder:
    """The listening loop calls `hear`, and the link's thread `answer`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._attempt, self._wanted = "", 0
        self._meter, self._powers = SpectrumMeter(), np.zeros((0, ROOM_BANDS), np.float32)

    def hear(self, audio: Audio) -> None:
        with self._lock:
            if len(self._powers) < self._wanted:
                self._powers = np.concatenate((self._powers, self._meter.push(audio)))[: self._wanted]

    def answer(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Begin to listen if the attempt is new. Give the spectra that there are so far, from `offset` on."""
        attempt = typed(fields.get("attempt"), str)
        seconds, offset = (typed(fields.get(name), int) for name in ("seconds", "offset"))
        if offset < 0 or not 0 < seconds <= _MOST_SECONDS:
            raise malformed()
        with self._lock:
            if attempt != self._attempt:
                if offset:
                    raise LinkError("The board restarted, or another laptop took over. Begin again.")
                self._attempt, self._wanted = attempt, seconds * FRAMES_PER_SECOND
                self._meter, self._powers = SpectrumMeter(), self._powers[:0]
            return {"spectra": packed(self._powers[offset : offset + _FRAMES_AT_ONCE])}
