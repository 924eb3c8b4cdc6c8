"""Runs whichever model is active, for as long as the process lives."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from device.audio.feed import Feed
from device.audio.format import Audio
from device.audio.sources import open_source
from device.audio.speaker import Speaker
from device.control.dispatcher import Dispatcher
from device.control.events import Cause, Happening, Note
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Pilot, Utterance
from device.control.reach import unreached
from device.control.tones import melody
from device.errors import AudioError
from device.journal import open_journal
from device.model import container
from device.model.rules import Control
from device.printing import entry, show
from device.runner import Loop, caught_signals, open_channels
from device.service.checks import try_output
from device.service.health import CHOOSE_OUTPUT, Health
from device.service.links import Links
from device.service.memory import MemoryFile
from device.service.misses import Misses, name_of
from device.service.notify import Notifier
from device.service.recent import Recent
from device.service.requests import RequestHandler, describe
from device.service.room_recorder import RoomRecorder
from device.service.setup import Setup
from device.service.setup_requests import SetupRequests
from device.service.store import LoadedModel, Store
from device.service.trial import try_out
from device.service.utterances import Utterances
from device.service.warm_up import warm_up
from firmware_bridge.channel import Channel
from firmware_bridge.errors import SaygoError
from firmware_bridge.link.frames import Kind
from firmware_bridge.outputs import shown
from firmware_bridge.outputs.receiver import Receiver, Signal, State
from firmware_bridge.secrets import Secrets
from firmware_bridge.version import __version__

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
    speaker: str | None = None


def serve(options: Options) -> None:
    """Run the service until a signal comes."""
    if options.input not in (None, "-"):
        with open_source(options.input, None, real_time=False) as blocks:
            next(iter(blocks))  # A wrong name is refused now, and not at the first flash.
    options.home.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_alone_in(options.home))
        _Service(options, stack).run()


def secrets_for(home: Path, own_outputs: Sequence[str], setup: Setup | None = None) -> Secrets:
    """Return the password source for the outputs.

    Outputs that are given on the board itself are trusted with its password, and a flashed model's are not.
    """
    return Secrets(None if own_outputs else home / "mqtt-broker", (setup or Setup(home)).secrets)


class _Service:
    """Owns the board's devices and files, and runs one model after another."""

    def __init__(self, options: Options, stack: contextlib.ExitStack) -> None:
        self._options = options
        self._signals = stack.enter_context(caught_signals())
        self._notifier = Notifier()
        log = options.log or options.home / "saygo.log"
        self._health = Health(log)
        self._journal = stack.enter_context(contextlib.closing(open_journal(log, optional=options.log is None)))
        self._utterances = stack.enter_context(contextlib.closing(Utterances(options.home)))
        self._misses = stack.enter_context(contextlib.closing(Misses(options.home)))
        self._setup, self._recent, self._room = Setup(options.home), Recent(), RoomRecorder()
        self._devices = self._chosen_devices()
        self._speaker = Speaker(self._devices[1])
        stack.callback(self._close_devices)
        self._store = Store(options.home, self._complain)
        self._memory = stack.enter_context(contextlib.closing(MemoryFile(options.home, self._complain)))
        self._secrets = secrets_for(options.home, options.outputs, self._setup)
        self._machine, self._owner = Machine(Control()), ""
        setup_requests = SetupRequests(self._setup, self._recent, self._health, options.link, self._check)
        self._errands, self._standing = setup_requests.errands, list[str]()
        answers = setup_requests.answers | {Kind.ROOM: self._room.answer}
        self._requests = RequestHandler(
            self._store, self._utterances, self._vet, self._status, self._recent, answers, self._misses
        )
        self._running: LoadedModel | None = None
        self._outputs: list[tuple[str, Channel]] = []
        self._feed: Feed | None = None
        self._audio_ended = False
        stack.enter_context(contextlib.closing(Links(options.home, options.link, self._requests, self._complain)))

    def run(self) -> None:
        if self._store.active is None:
            warm_up()  # Later it would hold up the watchdog.
            self._report(Note(Happening.WAITING, "for a model. Run `saygo flash` on the laptop."))
        while not self._signals:
            self._operate(self._store.active)
            while not self._errands.empty():
                self._errands.get()()
            if self._chosen_devices() != self._devices:
                self._close_devices()
                self._devices = self._chosen_devices()
                self._speaker = Speaker(self._devices[1])
        raise SystemExit(128 + self._signals[0])

    def _chosen_devices(self) -> tuple[str | None, str | None]:
        """The microphone and the speaker. A choice made in the studio outranks the command line's."""
        return self._setup.microphone or self._options.microphone, self._setup.speaker or self._options.speaker

    def _close_devices(self) -> None:
        self._speaker.close()
        if self._feed and (self._signals or self._options.input is None):
            self._feed.close()
            self._feed = None

    def _check(self, output: str, appliance: str) -> str:
        if output == "speaker":
            with contextlib.closing(Speaker(self._chosen_devices()[1])) as speaker:
                speaker.sound(melody(Signal.CONFIRM))
            return "The board played three rising tones. If you heard none, choose another speaker."
        held = self._store.active
        return try_output(output, appliance, self._secrets, list(self._receivers(held).values()) if held else [])

    def _stays(self, held: LoadedModel | None) -> bool:
        """Whether there is no reason yet to let go of that model's outputs."""
        return not self._signals and self._store.active is held and self._errands.empty()

    def _operate(self, held: LoadedModel | None) -> None:
        """Run one model until the active model changes.

        While nothing can be recognised, the outputs still tell of it and of the alarm.
        """
        control = held.model.control if held else Control()
        if held and held.model.owner != self._owner:
            self._recent.clear()
        self._standing = []
        self._running, self._owner, now = None, held.model.owner if held else self._store.owner, time.monotonic()
        self._machine = Machine(control, self._memory.recall(self._owner, now), now)
        audible = self._options.input is None or self._devices[1]
        feedback = Feedback(self._speaker if audible else None, held.model if held else None)
        pilot = self._pilot(held, feedback)  # First, since compiling would starve an open output.
        if self._store.active is not held:
            return
        receivers = self._receivers(held) if held else {}
        for problem in self._standing:
            self._complain(problem)
        with open_channels(
            list(receivers.values()), self._machine.state, partial(self._parting, receivers)
        ) as channels:
            self._outputs = list(zip(receivers, channels, strict=True))
            # A new board has nobody to tell that it cannot hear.
            in_use = held is not None or bool(self._store.owner)
            loop = Loop(control, Dispatcher(self._machine, feedback, channels), self._report, in_use=in_use)
            while self._stays(held):
                self._listen(loop, held, None if self._audio_ended else pilot, retry=held is not None and not pilot)
                if self._stays(held) and not self._audio_ended:  # After a failure it rests, then tries afresh.
                    pilot = None if pilot else self._pilot(held, feedback)
            if held:
                self._memory.keep(self._machine.memory, self._owner, loop.now)
        self._outputs = []

    def _pilot(self, held: LoadedModel | None, feedback: Feedback) -> Pilot | None:
        if held is None:
            return None
        try:
            pilot = Pilot(held.model, self._machine, feedback)
        except Exception as error:
            self._give_up(held, error)
            return None
        self._report(Note(Happening.MODEL, held.sha256))
        return pilot

    def _listen(self, loop: Loop, held: LoadedModel | None, pilot: Pilot | None, *, retry: bool) -> None:
        until = time.monotonic() + _RETRY_SECONDS if retry else math.inf

        def goes_on(audio: Audio | None, recognised: bool) -> bool:
            if audio is not None:
                self._health.hear(audio)
                self._room.hear(audio)
            # With no audio the watchdog restarts the service, as PortAudio finds a new microphone only then.
            if recognised or held is None or self._requests.transferring:
                self._notifier.alive()
            if self._requests.alarm_cancelled.is_set():
                self._requests.alarm_cancelled.clear()
                loop.apply(self._machine.cancel_alarm(Cause.CANCELLED_BY_LAPTOP))
            self._memory.keep(self._machine.memory, self._owner, loop.now)
            if pilot and held:
                pilot.keeps_audio = held.model.control.keeps_missed_sounds or self._recent.watched
                for lesson in pilot.lessons.take(loop.now) if pilot.lessons else ():
                    self._utterances.keep(lesson.decision, lesson.audio, self._owner, confirmed=True)
                    self._misses.forget(name_of(lesson.decision))
            return self._stays(held) and time.monotonic() < until

        self._running = held if pilot or (self._audio_ended and not retry) else None
        self._notifier.ready()
        try:
            if loop.run(pilot, self._fresh(waits=held is None), self._signals, goes_on):
                self._audio_ended = True
        except AudioError:  # The loop has reported it.
            self._audio_ended = True
        except Exception as error:
            self._give_up(held, error)

    def _give_up(self, held: LoadedModel | None, error: Exception) -> None:
        """Report a model's failure and, if it is the active one, fall back to the one before."""
        self._complain(str(error) if isinstance(error, SaygoError) else f"The model failed ({error!r}).")
        if held is self._store.active:
            self._store.fall_back()

    def _parting(self, receivers: dict[str, Receiver], receiver: Receiver) -> State:
        """Return the state to leave an output in: on only for what the next start or model will take over."""
        following, now = self._store.active, time.monotonic()
        outputs = self._options.outputs or (following.model.outputs if following else ())
        if following is None or receiver not in (receivers.get(output) for output in outputs):
            return State()
        model = following.model
        state = Machine(model.control, self._memory.recall(model.owner, now), now).state
        return replace(self._machine.state, on=state.on)

    def _receivers(self, held: LoadedModel) -> dict[str, Receiver]:
        control, outputs = held.model.control, self._options.outputs or held.model.outputs
        try:
            receivers = dict(zip(outputs, control.receivers(outputs, self._secrets), strict=True))
        except SaygoError as error:
            self._standing = [str(error)]
            return {}
        self._standing = unreached(control, list(receivers.values())) if outputs else []
        if not (outputs or control.has("speak")):
            self._standing = ["The model names no output, so commands are only logged. " + CHOOSE_OUTPUT]
        return receivers

    def _fresh(self, *, waits: bool) -> Feed | None:
        """Return the audio feed, less what was said before now. A file `waits` for a model."""
        given = self._options
        if self._feed:
            self._feed.skip()
        elif given.input in (None, "-") or not waits:
            self._feed = Feed(
                lambda: open_source(given.input, self._devices[0], real_time=True), patient=not given.input
            )
        return self._feed

    def _vet(self, held: LoadedModel) -> None:
        held.model.control.receivers(self._options.outputs or held.model.outputs)
        try_out(held.content)

    def _status(self) -> dict[str, Any]:
        held = self._store.active
        return {
            "version": __version__,
            "model_format": container.VERSION,
            "model_sha256": held and held.sha256,
            "running": held is not None and self._running is held,
            **describe(held.model if held else None),
            "outputs": [
                {"output": shown(name), "working": channel.working, "trouble": channel.trouble}
                for name, channel in self._outputs
            ],
            "own_outputs": list(map(shown, self._options.outputs)),
            "speaker": self._devices[1],
            "problems": self._problems(),
            "on": sorted(self._machine.state.on),
            "alarm": bool(self._machine.state.alarm),
            "alarm_delivered": any(sending.delivered for sending in self._machine.state.sendings),
            "webhooks": self._secrets.webhook_names(),
            "keeps_misses": True,
            "deaf": self._machine.state.deaf,
            "last_heard": self._recent.latest(),
            **self._health.summary(),
        }

    def _problems(self) -> list[str]:
        """What is wrong now, as opposed to the faults that have been."""
        found = [*self._standing, *(channel.trouble for _, channel in self._outputs if not channel.working)]
        if self._machine.state.deaf:
            found.append(self._health.last(Happening.DEAF))
        if self._store.fell_back:
            found.append("The latest model cannot be used, so the one before runs. Send it again.")
        return list(filter(None, found))

    def _complain(self, cause: str) -> None:
        self._report(Note(Happening.FAULT, cause))

    def _keep(self, heard: Utterance, control: Control) -> None:
        if heard.audio is not None and control.keep_utterances:
            self._utterances.keep(heard.decision, heard.audio, self._owner)
        if heard.missed:
            self._misses.keep(heard.decision, heard.audio if control.keeps_missed_sounds else None, self._owner)

    def _report(self, event: Utterance | Note) -> None:
        self._recent.add(event)
        if isinstance(event, Note):
            self._health.note(event.event, event.detail)
        elif self._running:
            self._keep(event, self._running.model.control)
        self._journal.write(entry(event))
        with contextlib.suppress(OSError):  # A full disk under the output costs only the output.
            show(event, as_json=self._options.json)


@contextlib.contextmanager
def _alone_in(home: Path) -> Iterator[None]:
    """Lock `home` against a second service.

    The lock is on the folder itself, so it works on a read-only card, and ends with the process.
    """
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
