"""Where `listen` and `run` get their audio."""

import contextlib
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from device.audio.files import file_blocks, pipe_blocks
from device.audio.format import RATE, Audio
from device.audio.microphone import Microphone


@contextlib.contextmanager
def open_source(file: str | None, microphone: str | None, *, real_time: bool) -> Iterator[Iterable[Audio]]:
    """Blocks from a file, from standard input if `file` is "-", or else from a microphone."""
    if file is None:
        with Microphone(microphone) as blocks:
            yield blocks
    elif file == "-":
        yield pipe_blocks(sys.stdin.fileno())
    else:
        yield paced(file_blocks(Path(file))) if real_time else file_blocks(Path(file))


def paced(blocks: Iterable[Audio]) -> Iterator[Audio]:
    """Give each block when a microphone would have."""
    due = time.monotonic()
    for block in blocks:
        due += len(block) / RATE
        time.sleep(max(due - time.monotonic(), 0))
        yield block
