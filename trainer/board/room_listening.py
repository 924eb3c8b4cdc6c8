"""Listening to the room through the board's own microphone, since it is that one which must halt the chair."""

import secrets
import time

import numpy as np

from device.control.spectra import FRAMES_PER_SECOND, unpacked
from device.features.filterbank import Floats
from firmware_bridge.errors import LinkError
from firmware_bridge.link.client import Client
from firmware_bridge.link.frames import Kind
from firmware_bridge.link.messages import malformed, typed
from trainer.common.progress import Progress

_POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 5.0


def listen_to_room(client: Client, seconds: int, progress: Progress) -> Floats:
    """Return the band powers (T, ROOM_BANDS) of the next so many seconds."""
    attempt, heard, last_news = secrets.token_hex(8), unpacked(""), time.monotonic()
    while len(heard) < seconds * FRAMES_PER_SECOND:
        reply = client.ask(Kind.ROOM, attempt=attempt, seconds=seconds, offset=len(heard))
        try:
            fresh = unpacked(typed(reply.get("spectra"), str))
        except ValueError as error:
            raise malformed() from error
        if len(fresh):
            heard, last_news = np.concatenate((heard, fresh)), time.monotonic()
        elif time.monotonic() > last_news + _PATIENCE_SECONDS:
            raise LinkError("The board hears nothing. Check its microphone, and try again.")
        else:
            time.sleep(_POLL_SECONDS)
        progress(len(heard) // FRAMES_PER_SECOND, seconds)
    return heard
