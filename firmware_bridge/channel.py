"""One output on a thread of its own, so that it can never hold up listening or another output."""

import contextlib
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.receiver import Motion, Receiver, Signal

_RETRY_SECONDS = 1.0
_STALE_SECONDS = 1.0
_STUCK_SECONDS = 1.0
_BACKLOG = 64


class Channel:
    """No method blocks but `wait_until_open` and `join`. What is sent while the output is lost is dropped."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self._problems: queue.SimpleQueue[OutputError] = queue.SimpleQueue()
        self._lease: tuple[Motion | None, float] = (None, 0.0)
        self._jobs: deque[tuple[Callable[[], None], float]] = deque(maxlen=_BACKLOG)
        self._on: set[str] = set()
        self._updated = -math.inf  # When the last round of the receiver ended; -inf while it is not open.
        self._tried, self._nudged, self._ending = threading.Event(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def working(self) -> bool:
        return time.monotonic() - self._updated < _STUCK_SECONDS

    def wait_until_open(self) -> None:
        self._tried.wait()
        if problem := self.problem():
            raise problem

    def problem(self) -> OutputError | None:
        """Why the output was lost, once for each loss."""
        return None if self._problems.empty() else self._problems.get()

    def drive(self, motion: Motion | None, until: float = 0.0) -> None:
        """Motion is lent until a time on the monotonic clock, so a caller that hangs leaves nothing moving."""
        changed = motion != self._lease[0]
        self._lease = (motion, until)
        if changed:
            self._nudged.set()

    def switch(self, appliance: str, on: bool) -> None:
        if appliance in self.receiver.switches:
            self._queue(partial(self._switch, appliance, on), _STALE_SECONDS if on else math.inf)

    def announce(self, command: str, digits: str | None) -> None:
        self._queue(partial(self.receiver.announce, command, digits), _STALE_SECONDS)

    def show(self, signal: Signal) -> None:
        self._queue(partial(self.receiver.show, signal), math.inf)

    def end(self) -> None:
        """Begin to stop, switch off and close."""
        self._lease = (None, 0.0)
        self._ending.set()
        self._nudged.set()

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _queue(self, job: Callable[[], None], fresh_seconds: float) -> None:
        self._jobs.append((job, time.monotonic() + fresh_seconds))
        self._nudged.set()

    def _switch(self, appliance: str, on: bool) -> None:
        self.receiver.switch(appliance, on)
        (self._on.add if on else self._on.discard)(appliance)

    def _work(self) -> None:
        while not self._ending.is_set():
            try:
                self.receiver.open()
                try:
                    self._serve()
                finally:
                    with contextlib.suppress(Exception):  # A lost receiver may not close either.
                        self.receiver.close()
            except Exception as error:  # Whatever a driver raises, the loss must be reported and retried.
                if self._updated > -math.inf or not self._tried.is_set():
                    known = isinstance(error, OutputError)
                    self._problems.put(OutputError(error if known else f"An output failed ({error!r}). Check it."))
            self._updated = -math.inf
            self._tried.set()
            self._ending.wait(_RETRY_SECONDS)

    def _serve(self) -> None:
        self._jobs.clear()
        self._on.clear()
        self._lease = (None, 0.0)
        self._updated = time.monotonic()
        self._tried.set()
        ending = False
        while not ending:
            self._nudged.wait(self.receiver.update_seconds)
            self._nudged.clear()
            ending = self._ending.is_set()
            motion, until = self._lease
            self.receiver.update(motion if self.receiver.drives and time.monotonic() < until else None)
            while self._jobs:
                job, fresh_until = self._jobs.popleft()
                if time.monotonic() < fresh_until:
                    job()
            self._updated = time.monotonic()
        for appliance in sorted(self._on):
            self.receiver.switch(appliance, False)
