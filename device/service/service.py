"""Runs whichever model is active, for as long as the process lives."""

import contextlib
import importlib.metadata
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from device.audio.feed import Block, Feed
from device.audio.format import Audio
from device.audio.microphone import AudioLost
from device.audio.sources import open_source
from device.control.machine import Note
from device.control.pilot import Pilot, Utterance
from device.control.tones import Speaker, Tones
from device.journal import open_journal
from device.model import container
from device.printing import entry, show
from device.runner import Loop, caught_signals, open_channels
from device.service.desk import Desk, describe
from device.service.health import Health
from device.service.links import Links
from device.service.notify import Notifier
from device.service.store import Held, Store
from device.service.trial import try_out
from device.service.utterances import Utterances
from device.service.warm_up import warm_up
from firmware_bridge.channel import Channel
from firmware_bridge.errors import SaygoError
from firmware_bridge.outputs.receiver import Receiver

_IDLE_SECONDS = 0.05
_RETRY_SECONDS = 2.0


@dataclass(frozen=True)
class Options:
    home: Path
    link: str | None = None
    input: str | None = None
    microphone: str | None = None
    outputs: Sequence[str] = ()  # in place of the model's
    log: Path | None = None
    json: bool = False


def serve(options: Options) -> None:
    """Until a signal comes."""
    if options.input not in (None, "-"):
        with open_source(options.input, None, real_time=False) as blocks:
            next(iter(blocks))  # A wrong name is refused now, and not at the first flash.
    options.home.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_alone_in(options.home))
        _Service(options, stack).run()


class _Service:
    def __init__(self, options: Options, stack: contextlib.ExitStack) -> None:
        self._options, self._stack = options, stack
        self._signals = stack.enter_context(caught_signals())
        self._notifier = Notifier()
        log = options.log or options.home / "saygo.log"
        self._health = Health(log)
        self._journal = stack.enter_context(contextlib.closing(open_journal(log, optional=options.log is None)))
        self._utterances = stack.enter_context(contextlib.closing(Utterances(options.home)))
        self._speaker = stack.enter_context(contextlib.closing(Speaker()))
        self._store = Store(options.home, self._complain)
        self._desk = Desk(self._store, self._utterances, self._vet, self._status)
        self._running: Held | None = None
        self._outputs: list[tuple[str, Channel]] = []
        self._feed: Feed | None = None
        self._audio_ended = False
        stack.enter_context(contextlib.closing(Links(options.home, options.link, self._desk, self._complain)))

    def run(self) -> None:
        if self._store.active is None:
            warm_up()  # Later it would hold up the watchdog.
            self._report(Note("waiting", "for a model. Run `saygo flash` on the laptop."))
        while not self._signals:
            held, patience = self._store.active, float("inf")
            if held:
                try:
                    self._listen(held)
                except Exception as error:  # A model that fails in any way must give way to the one before.
                    self._complain(str(error) if isinstance(error, SaygoError) else f"The model failed ({error!r}).")
                    patience = 0 if held is self._store.active and self._store.fall_back() else _RETRY_SECONDS
            self._idle(held, time.monotonic() + patience)
        raise SystemExit(128 + self._signals[0])

    def _listen(self, held: Held) -> None:
        model, audible = held.model, self._options.input is None and held.model.control.tones
        self._running = None
        pilot = Pilot(model, Tones(self._speaker.play if audible else None))

        def goes_on(audio: Audio | None) -> bool:
            if audio is not None:
                self._health.hear(audio)
            # With no audio the watchdog restarts the service, as PortAudio finds a new microphone only then.
            if audio is not None or self._desk.transferring:
                self._notifier.alive()
            return self._store.active is held

        receivers = self._receivers(held)
        with open_channels(list(receivers.values())) as channels:
            self._outputs, self._running = list(zip(receivers, channels, strict=True)), held
            self._report(Note("model", held.sha256))
            self._notifier.ready()
            try:
                if not self._audio_ended:
                    self._audio_ended = Loop(pilot, channels, self._report).run(self._fresh(), self._signals, goes_on)
            finally:
                self._outputs = []

    def _receivers(self, held: Held) -> dict[str, Receiver]:
        outputs = self._options.outputs or held.model.outputs
        if not outputs:
            self._complain("The model names no output, so commands are only logged. Set `outputs` in the profile.")
        try:
            return dict(zip(outputs, held.model.control.receivers(outputs), strict=True))
        except SaygoError as error:
            self._complain(str(error))
            return {}

    def _fresh(self) -> Feed:
        """The audio, less what was said before this model was ready."""
        if self._feed is None:
            self._feed = self._open_feed()
        else:
            while self._skip(0):
                pass
        return self._feed

    def _open_feed(self) -> Feed:
        given = self._options
        feed = Feed(lambda: open_source(given.input, given.microphone, real_time=True), patient=given.input is None)
        return self._stack.enter_context(contextlib.closing(feed))

    def _idle(self, held: Held | None, until: float) -> None:
        """Answer the link, and hear the microphone for its level, while nothing can be recognised."""
        if self._feed is None and self._options.input in (None, "-"):  # A file waits for a model.
            self._feed = self._open_feed()
        while not self._signals and self._store.active is held and time.monotonic() < until:
            self._notifier.ready()
            self._skip(_IDLE_SECONDS)
            if held is None or self._desk.transferring:
                self._notifier.alive()

    def _skip(self, seconds: float) -> bool:
        if self._feed is None:
            time.sleep(seconds)
            return False
        item = self._feed.get(seconds)
        if isinstance(item, Block):
            self._health.hear(item.audio)
        elif item is not None:
            self._audio_ended |= not isinstance(item, AudioLost)
            self._complain(str(item) or "The audio ended.")
        return item is not None

    def _vet(self, held: Held) -> None:
        held.model.control.receivers(self._options.outputs or held.model.outputs)
        try_out(held.content)

    def _status(self) -> dict[str, Any]:
        held = self._store.active
        return {
            "version": importlib.metadata.version("saygo"),
            "model_format": container.VERSION,
            "model_sha256": held and held.sha256,
            "running": held is not None and self._running is held,
            **describe(held.model if held else None),
            "outputs": [{"output": name, "working": channel.working} for name, channel in self._outputs],
            **self._health.summary(),
        }

    def _complain(self, cause: str) -> None:
        self._report(Note("fault", cause))

    def _report(self, event: Utterance | Note) -> None:
        if isinstance(event, Utterance):
            self._utterances.keep(event)
        elif event.event == "fault":
            self._health.fault(event.detail)
        self._journal.write(entry(event))
        with contextlib.suppress(OSError):  # A full disk under the output costs only the output.
            show(event, as_json=self._options.json)


@contextlib.contextmanager
def _alone_in(home: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it works on a read-only card, and ends with the process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl
    import os

    handle = os.open(home, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise SaygoError(f"Another service runs in {home}. Stop it, or choose another --home.") from error
        yield
    finally:
        os.close(handle)
