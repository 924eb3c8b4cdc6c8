"""One output on a thread of its own, so that it can never hold up listening or another output."""

import contextlib
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from firmware_bridge.errors import OutputError, Refused, Unanswered
from firmware_bridge.outputs.receiver import Motion, Receiver, Sending, Signal, State

_STALE_SECONDS = 1.0
_SIGNAL_BACKLOG = 8
_FIRST_RESEND_SECONDS = 30.0  # After a call for help that may have arrived. It doubles each time.


@dataclass(eq=False)
class Job:
    """A command to announce, an appliance to switch, or both. It is done promptly or never."""

    command: str = ""
    digits: str | None = None
    appliance: str = ""
    on: bool = False
    taken: bool | None = None  # None while it waits
    refusal: str = ""


class Channel:
    """A thread that owns one receiver. No method blocks but `step`, `join` and the two that wait."""

    def __init__(self, receiver: Receiver, state: State, clock: Callable[[], float] = time.monotonic) -> None:
        self.receiver, self._state, self._clock = receiver, state, clock
        # The last call for help that it sent, as `State.calls` counts them, and how that went.
        self._sent = (state.calls, next((each for each in state.sendings if each.output == receiver.key), None))
        self.trouble = ""  # Why it is not open.
        self._problems: queue.SimpleQueue[OutputError] = queue.SimpleQueue()
        self._lease: tuple[Motion | None, float] = (None, 0.0)
        self._lock = threading.Lock()
        self._jobs: list[tuple[Job, float]] = []
        self._signals: deque[Signal] = deque(maxlen=_SIGNAL_BACKLOG)
        self._is_open = False
        self._switched: dict[str, bool] = {}  # What the receiver has been told since it opened.
        self._refreshed = clock()
        self._reported: tuple[bool, bool] | None = None
        self._updated = -math.inf  # When the last round ended; -inf while it is not open.
        self._tried, self._nudged, self._ending = threading.Event(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def start(self) -> Self:
        self._thread.start()
        return self

    @property
    def working(self) -> bool:
        return self._clock() - self._updated < self.receiver.stuck_seconds

    @property
    def opening(self) -> bool:
        """Whether its first try is still under way."""
        return not self._tried.is_set()

    def sending(self, call: int) -> Sending | None:
        """How that call for help last went out, if it has."""
        number, sending = self._sent
        return sending if number == call else None

    def has_switched_off(self, appliance: str) -> bool:
        return self.working and self._switched.get(appliance) is False

    def wait_until_tried(self) -> None:
        self._tried.wait()

    def wait_until_open(self) -> None:
        self.wait_until_tried()
        if problem := self.problem():
            raise problem

    def problem(self) -> OutputError | None:
        """Why the output was lost, once for each loss."""
        return None if self._problems.empty() else self._problems.get()

    def drive(self, motion: Motion | None, until: float = 0.0) -> None:
        """Lend the motion, and the appliances that move, until a time on the clock.

        So a caller that hangs leaves nothing moving.
        """
        changed = motion != self._lease[0]
        self._lease = (motion, until)
        if changed:
            self._nudged.set()

    def post(self, state: State, jobs: Sequence[Job] = ()) -> None:
        """Queue a state and its jobs together, so that a change of state is not sent twice.

        A lost output gets only the state, when it is back.
        """
        if not jobs and state == self._state:
            return
        with self._lock:
            self._state = state
            for job in jobs:
                if self.working:
                    self._jobs.append((job, self._clock() + _STALE_SECONDS))
                else:
                    job.taken = False
        self._nudged.set()

    def show(self, signal: Signal) -> None:
        self._signals.append(signal)
        self._nudged.set()

    def end(self, state: State) -> None:
        """Begin to stop, to leave the output in that state, and to close."""
        self._lease = (None, 0.0)
        self.post(state)
        self._ending.set()
        self._nudged.set()

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def step(self) -> None:
        """One round of the thread: open the output if need be, and give it what is due."""
        ending, jobs = self._ending.is_set(), []
        try:
            if not (self._is_open or ending):
                self._open()
            with self._lock:
                state, jobs, self._jobs = self._state, self._jobs, []
            if self._is_open:
                self._serve(state, jobs)
                self._updated, self.trouble = self._clock(), ""
        except Exception as error:  # Whatever a driver raises, the loss must be reported and retried.
            self.trouble = str(error) if isinstance(error, OutputError) else f"An output failed ({error!r}). Check it."
            if self._updated > -math.inf or self.opening:
                self._problems.put(OutputError(self.trouble))
            ending = True
        if ending:
            self._close()
        for job, _ in jobs:
            job.taken = bool(job.taken)
        self._tried.set()

    def _work(self) -> None:
        while True:
            self._nudged.clear()
            ending = self._ending.is_set()
            self.step()
            if ending:
                return
            if self._is_open:
                still = self.receiver.still_seconds if self._lease[0] is None else 0
                self._nudged.wait(max(self.receiver.update_seconds, still))
            else:
                self._ending.wait(self.receiver.retry_seconds)

    def _open(self) -> None:
        self.receiver.open()
        self._is_open, self._switched, self._reported, self._lease = True, {}, None, (None, 0.0)
        self._refreshed = self._clock()
        self._signals.clear()

    def _close(self) -> None:
        with self._lock:
            self._updated, waiting, self._jobs = -math.inf, self._jobs, []
        for job, _ in waiting:
            job.taken = False
        if self._is_open:
            with contextlib.suppress(Exception):  # A lost receiver may not close either.
                self.receiver.close()
        self._is_open = False

    def _serve(self, state: State, jobs: list[tuple[Job, float]]) -> None:
        receiver, (motion, until) = self.receiver, self._lease
        receiver.update(motion if receiver.drives and self._clock() < until else None)
        for job, fresh_until in jobs:
            if self._clock() < fresh_until:
                self._do(job)
        self._reconcile(state)
        if state.alarm and state.calls and receiver.alerts(state.alarm):
            self._call_for_help(state)
        while self._signals:
            receiver.show(self._signals.popleft())

    def _do(self, job: Job) -> None:
        try:
            if job.appliance in self.receiver.switches:
                self._switch(job.appliance, job.on)
            if self.receiver.takes(job.command):
                self.receiver.announce(job.command, job.digits)
        except Refused as error:
            job.refusal = str(error)
        job.taken = not job.refusal

    def _reconcile(self, state: State) -> None:
        receiver, now = self.receiver, self._clock()
        on = state.on if now < self._lease[1] else state.on - receiver.vocabulary.moving
        if refreshing := now >= self._refreshed + receiver.refresh_seconds:
            self._refreshed = now
        new_call = state.alarm and not self.sending(state.calls)
        for name in sorted(receiver.vocabulary.switchable, key=on.__contains__):  # Off before on.
            repeat = refreshing or (new_call and name in receiver.vocabulary.bells)
            if name in receiver.switches and (repeat or self._switched.get(name) != (name in on)):
                self._switch(name, name in on)
        if self._reported != (bool(state.alarm), state.deaf):
            receiver.report(alarm=bool(state.alarm), deaf=state.deaf)
            self._reported = (bool(state.alarm), state.deaf)

    def _call_for_help(self, state: State) -> None:
        """Send the call if it is new or a reminder is due. Its bell, if that is this output's, is ringing already."""
        receiver, last, now = self.receiver, self.sending(state.calls), self._clock()
        if last and now < last.at + last.wait:
            return
        try:
            if receiver.takes(state.alarm):
                receiver.announce(state.alarm, None)
        except Unanswered:
            wait = min(2 * last.wait if last else _FIRST_RESEND_SECONDS, receiver.reminder_seconds)
            self._sent = (state.calls, Sending(receiver.key, bool(last and last.delivered), now, wait))
            raise
        self._sent = (state.calls, Sending(receiver.key, True, now, receiver.reminder_seconds))

    def _switch(self, name: str, on: bool) -> None:
        self._switched.pop(name, None)  # It is in doubt until the receiver has answered.
        self.receiver.switch(name, on)
        self._switched[name] = on
