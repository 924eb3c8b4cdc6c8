"""The real-time loop: it joins audio, the pilot and the outputs, and turns every failure into stillness."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from device.audio.feed import Block, Feed, Source
from device.audio.format import RATE, Audio
from device.audio.microphone import STALL_SECONDS, AudioLost
from device.control.machine import Announce, Note, SetAppliance
from device.control.pilot import Event, Pilot, Utterance
from device.control.rules import ASLEEP
from device.control.tones import Speaker, Tones
from device.model.file import Model
from firmware_bridge.channel import Channel
from firmware_bridge.errors import OutputError, SaygoError
from firmware_bridge.outputs.receiver import Receiver, Signal

Report = Callable[[Utterance | Note], None]

_TICK_SECONDS = 0.05
_LEASE_SECONDS = 0.2
_DRAIN_SECONDS = 0.25
_LATE = "Audio stopped or came late. Check the microphone, and the load on the board."
_MOST_ERRORS = 5  # In a row, before recognition is given up.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


def run(model: Model, source: Source, outputs: Sequence[str], report: Report, *, speaker: bool = False) -> None:
    """Until the audio ends or a signal comes. However it ends, the outputs are left still and off."""
    receivers = model.control.receivers(outputs)
    if not receivers:
        raise OutputError("The model names no output. Give one, such as --output line:/dev/ttyUSB0")
    with contextlib.ExitStack() as stack:
        play = stack.enter_context(contextlib.closing(Speaker())).play if speaker and model.control.tones else None
        pilot = Pilot(model, Tones(play))  # First, since compiling would starve an open output.
        signals = stack.enter_context(caught_signals())
        with open_channels(receivers) as channels:
            for channel in channels:
                channel.wait_until_open()
            Loop(pilot, channels, report).run(stack.enter_context(contextlib.closing(Feed(source))), signals)
    if signals:
        raise SystemExit(128 + signals[0])


@contextlib.contextmanager
def open_channels(receivers: Sequence[Receiver]) -> Iterator[list[Channel]]:
    channels = [Channel(receiver) for receiver in receivers]
    try:
        yield channels
    finally:
        for channel in channels:
            channel.end()
        for channel in channels:
            channel.join(1)


class _Drain:
    """What piles up during a fault is old speech. It is thrown away until audio comes no faster than it is spoken."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._seconds = 0.0

    def is_done(self, block: Block, wall: float) -> bool:
        self._seconds += len(block.audio) / RATE
        if self._since is not None and wall - self._since < _DRAIN_SECONDS:
            return False
        pace = 0 if self._since is None else self._seconds / (wall - self._since)
        self._since, self._seconds = wall, 0.0
        return 0.6 < pace < 1.5 and wall - block.captured < STALL_SECONDS


class Loop:
    def __init__(self, pilot: Pilot, channels: list[Channel], report: Report) -> None:
        self._pilot, self._channels, self._report = pilot, channels, report
        self._wall = time.monotonic()  # Read once a round, so that a freeze can only make it too early.
        self._audio_clock = self._wall
        self._lead = 0.0
        self._last_audio: float | None = None  # None before the first block, and after a loss.
        self._drain: _Drain | None = None
        self._errors = 0
        self._working = [channel.working for channel in channels]
        self._ever_worked = list(self._working)

    @property
    def _now(self) -> float:
        """The wall clock, pushed on by audio that comes faster than it: timeouts run by whichever is ahead."""
        return self._wall + self._lead

    def run(self, feed: Feed, signals: list[int], goes_on: Callable[[Audio | None], bool] = lambda _: True) -> bool:
        """Returns whether the audio ended. Each round, `goes_on` is given any audio that recognition got through."""
        self._apply([self._resting_signal()])
        while not signals:
            item = feed.get(_TICK_SECONDS)
            moving, before, self._wall = self._pilot.machine.motion(self._now), self._wall, time.monotonic()
            # A freeze that outlasted the lease has stopped the chair, and the step must not start up again.
            lapsed = moving and self._wall - before > _LEASE_SECONDS
            if lapsed or (self._last_audio is not None and self._wall - self._last_audio > STALL_SECONDS):
                self._lose_audio(_LATE)
            self._check_outputs()
            heard = None
            if isinstance(item, Block):
                heard = item.audio if self._take(item) else None
            elif isinstance(item, AudioLost):
                self._lose_audio(str(item))
            elif isinstance(item, EOFError):
                self._end()
                return True
            elif item is not None:
                raise item
            self._apply(self._pilot.tick(self._now))
            if not goes_on(heard):
                return False
        self._fault(f"Ended by {signal.Signals(signals[0]).name}.")
        return False

    def _take(self, block: Block) -> bool:
        if self._drain:
            if not self._drain.is_done(block, self._wall):
                return False
            self._drain = None
            self._apply([Note("recovered", "audio"), self._resting_signal()])
        if self._last_audio is None:
            self._audio_clock = self._now
        self._last_audio = block.captured
        self._audio_clock += len(block.audio) / RATE
        self._lead = max(self._lead, self._audio_clock - self._wall)
        try:
            events = self._pilot.listen(block.audio, block.captured + self._lead, self._now)
        except Exception as error:
            self._errors += 1
            self._fault(f"Recognition failed ({error!r}).")
            if self._errors >= _MOST_ERRORS:
                raise SaygoError(f"Recognition keeps failing ({error!r}). Export the model again.") from error
            return False
        self._errors = 0
        if time.monotonic() - self._wall > STALL_SECONDS:
            self._lose_audio(_LATE)
        else:
            self._apply(events)
        return True

    def _end(self) -> None:
        moving = self._pilot.machine.motion(self._now)
        self._apply(self._pilot.fault("The audio ended.", self._now) if moving else self._pilot.finish(self._now))

    def _check_outputs(self) -> None:
        for index, channel in enumerate(self._channels):
            problem, working = channel.problem(), channel.working
            if problem or (self._working[index] and not working):
                self._pilot.machine.appliances_reset(channel.receiver.switches)
                self._fault(str(problem or "An output stopped responding. Check it."))
                working = False
            elif working and not self._working[index]:
                told = [Note("recovered", "an output")] if self._ever_worked[index] else []
                self._apply([*told, self._resting_signal()])
            self._ever_worked[index] |= working
            self._working[index] = working
        drivers = [ok for ok, channel in zip(self._working, self._channels, strict=True) if channel.receiver.drives]
        self._pilot.machine.can_move = bool(drivers) and all(drivers)

    def _lose_audio(self, cause: str) -> None:
        if not self._drain:
            self._drain, self._last_audio = _Drain(), None
            self._fault(cause)

    def _fault(self, cause: str) -> None:
        for channel in self._channels:  # First, in case the pilot is what has broken.
            channel.drive(None)
        self._apply(self._pilot.fault(cause, self._now))

    def _resting_signal(self) -> Signal:
        return Signal.ASLEEP if self._pilot.machine.mode == ASLEEP else Signal.AWAKE

    def _apply(self, events: Sequence[Event]) -> None:
        motion = self._pilot.machine.motion(self._now)
        lease = min(_LEASE_SECONDS, self._pilot.machine.step_left(self._now))
        for channel in self._channels:
            channel.drive(motion, self._wall + lease)
            for event in events:
                if isinstance(event, Announce):
                    channel.announce(event.command, event.digits)
                elif isinstance(event, SetAppliance):
                    channel.switch(event.appliance, event.on)
                elif isinstance(event, Signal):
                    channel.show(event)
        for event in events:
            if isinstance(event, Utterance | Note):
                self._report(event)


@contextlib.contextmanager
def caught_signals() -> Iterator[list[int]]:
    """Signals are only noted, so that they end the loop between two rounds and never inside one."""
    caught: list[int] = []
    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else []
    previous = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
