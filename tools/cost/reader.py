"""Live audio, handed to one of Saygo's peers or to nothing. tools/cost/whole_process.py runs this.

    python -m tools.cost.reader microphone|pipe [PEER talk|quiet]

It prints a line once it listens. When interrupted, it prints how many blocks held sound, and how many came too late.
"""

import contextlib
import queue
import sys
from collections.abc import Callable, Iterator

# Not imported from `device`, which would cost each peer NumPy.
_RATE, _BLOCK = 16000, 640
_SLACK_SECONDS = 2.9 * _BLOCK / _RATE


def _microphone(overflows: list[bool]) -> Iterator[bytes]:
    """Capture as `Microphone` does: PortAudio's thread queues the blocks, with the same room for a late reader."""
    import sounddevice

    blocks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def capture(samples: bytes, _count: int, _time: object, status: sounddevice.CallbackFlags) -> None:
        if status.input_overflow:
            overflows.append(True)
        blocks.put_nowait(bytes(samples))

    form = {"channels": 1, "dtype": "int16"}
    with sounddevice.RawInputStream(_RATE, _BLOCK, latency=_SLACK_SECONDS, callback=capture, **form):
        while True:
            yield blocks.get()


def main() -> None:
    source, *peer = sys.argv[1:]
    listen: Callable[[bytes], object] = len
    if peer:
        from tools.cost.peers import SYSTEMS

        listen = SYSTEMS[peer[0]](peer[1] == "quiet")[0]
    overflows, sounding = list[bool](), 0
    blocks: Iterator[bytes] = iter(lambda: sys.stdin.buffer.read(2 * _BLOCK), b"")
    if source == "microphone":
        blocks = _microphone(overflows)
    with contextlib.suppress(KeyboardInterrupt):
        listen(next(blocks))
        print("listening", flush=True)
        for block in blocks:
            listen(block)
            sounding += any(block)
    print(sounding, len(overflows), flush=True)


if __name__ == "__main__":
    main()
