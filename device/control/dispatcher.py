"""Carries the machine's effects to the outputs and the speaker, and tells it what was delivered.

It reads no clock. `now` is the machine's time, and `wall` the channels'.
"""

from collections.abc import Sequence

from device.control.events import Announce, Effect, Note, Order
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Event
from device.control.reach import deciding
from device.model.rules import ASLEEP
from firmware_bridge.channel import Channel, Job
from firmware_bridge.outputs.receiver import Signal

LEASE_SECONDS = 0.2


class Dispatcher:
    """The go-between from the state machine to the outputs and the speaker.

    If it is to `pretend`, every order counts as taken, for trying a model with nothing connected. That implies a
    `simulated_chair`, which needs no output, and then the appliances that move are simulated too.
    """

    def __init__(
        self,
        machine: Machine,
        feedback: Feedback,
        channels: Sequence[Channel] = (),
        *,
        pretend: bool = False,
        simulated_chair: bool = False,
    ) -> None:
        self.machine, self._feedback, self._channels = machine, feedback, channels
        self._pretend, self._simulated_chair = pretend, pretend or simulated_chair
        self._awaited: list[tuple[Order, list[tuple[Channel | None, Job]]]] = []  # None is the speaker.
        self._working = {channel: channel.working for channel in channels}
        self._ever_worked = dict(self._working)
        self._cancels = {channel: channel.receiver.cancels for channel in channels}
        self._alarm_presses = dict.fromkeys(channels, 0)  # A switch may be down as its output opens.
        self._calls_delivered = self._calls_missed = 0

    @property
    def busy(self) -> bool:
        """Whether it has yet to learn the fate of an order or a call for help."""
        state = self.machine.state
        return bool(self._awaited or (state.alarm and state.calls > max(self._calls_delivered, self._calls_missed)))

    @property
    def idle(self) -> bool:
        """Whether nothing is under way that a fifth of a second would matter to."""
        return not self._awaited and self.machine.idle

    @property
    def resting_signal(self) -> Signal:
        return Signal.ASLEEP if self.machine.mode == ASLEEP else Signal.AWAKE

    def tick(self, now: float, wall: float) -> list[Event]:
        """Look at the outputs and the timers. Returns all that came of it."""
        self._feedback.tick(now)
        effects = self._settled() + self._watch_outputs(now) + self._watch_buttons(now) + self._watch_appliances(now)
        return self.apply(effects + self._watch_alarm() + self.machine.tick(now), now, wall)

    def apply(self, events: Sequence[Event], now: float, wall: float) -> list[Event]:
        """Carry out the events; return them, followed by any that came of them at once."""
        machine, done = self.machine, list(events)
        jobs: dict[Channel, list[Job]] = {channel: [] for channel in self._channels}
        for event in events:
            if isinstance(event, Order):
                done += self._send(event, jobs, now)
            elif isinstance(event, Announce):
                for own in jobs.values():
                    own.append(Job(event.command))
            if event == Note("alarm", "raised") or (isinstance(event, Announce) and event.hushes):
                self._feedback.hush(now)
        motion, state = machine.motion(now), machine.state
        signals = [event for event in done if isinstance(event, Signal)]
        for channel, own in jobs.items():
            channel.drive(motion, wall + min(LEASE_SECONDS, machine.moving_for(now)))
            channel.post(state, own)
            for signal in signals:
                channel.show(signal)
        if signals and not machine.moving_for(now):  # A tone would halt what moves, or mask the voice that should.
            notes = [event for event in done if isinstance(event, Note)]
            self._feedback.tell(Signal.ALARM if Signal.ALARM in signals else signals[-1], notes, now)
        return done

    def _send(self, order: Order, jobs: dict[Channel, list[Job]], now: float) -> list[Effect]:
        if self._pretend or (self._simulated_chair and order.appliance in self.machine.appliances.movers):
            return self.machine.settle(order, taken=True)
        receivers = deciding([channel.receiver for channel in self._channels], order.command, order.appliance)
        if not (receivers or order.command or order.cause):
            return []
        if order.on and not any(channel.working for channel in self._channels if channel.receiver in receivers):
            return self.machine.settle(order, taken=False)
        if not order.on and order.appliance in self.machine.state.on & self.machine.bells:
            return [Note("dropped", f"{order}: the alarm needs it")]
        sent = [(channel, Job(order.command, order.digits, order.appliance, order.on)) for channel in self._channels]
        for channel, job in sent:
            jobs[channel].append(job)
        if order.sentence:
            self._awaited.append((order, [(None, self._feedback.speak(order.sentence, now))]))
        else:
            self._awaited.append((order, [(channel, job) for channel, job in sent if channel.receiver in receivers]))
        return []

    def _settled(self) -> list[Effect]:
        effects: list[Effect] = []
        for order, sent in tuple(self._awaited):
            # Read first, since a job may be taken between the two looks.
            waiting = any(job.taken is None and (channel is None or channel.working) for channel, job in sent)
            if (taken := any(job.taken for _, job in sent)) or not waiting:
                self._awaited.remove((order, sent))
                if order.sentence and not taken and not sent[0][1].refusal:
                    effects.append(Note("dropped", f"{order.command}: cut short"))
                    continue
                effects += [Note("fault", job.refusal) for _, job in sent if job.refusal]
                effects += self.machine.settle(order, taken=taken)
        return effects

    def _watch_outputs(self, now: float) -> list[Effect]:
        effects: list[Effect] = []
        for channel, worked in self._working.items():
            problem, working, receiver = channel.problem(), channel.working, channel.receiver
            if problem or (worked and not working):
                effects += self.machine.output_lost(() if receiver.announces else receiver.switches, now)
                effects += self.machine.fault(
                    str(problem or "An output stopped responding. Check it."), now, of_output=True
                )
                working = False
            elif working and not worked:
                if self._ever_worked[channel]:
                    effects.append(Note("recovered", "an output"))
                effects.append(self.resting_signal)
            self._ever_worked[channel] |= working
            self._working[channel] = working
        drivers = [working for channel, working in self._working.items() if channel.receiver.drives]
        self.machine.can_move = self._simulated_chair or (bool(drivers) and all(drivers))
        return effects

    def _watch_buttons(self, now: float) -> list[Effect]:
        effects: list[Effect] = []
        for channel in self._channels:
            cancels, presses = channel.receiver.cancels, channel.receiver.alarm_presses
            if cancels != self._cancels[channel]:
                effects += self.machine.cancel_alarm("a button")
            if presses != self._alarm_presses[channel]:
                effects += self.machine.raise_alarm(now)
            self._cancels[channel], self._alarm_presses[channel] = cancels, presses
        return effects

    def _watch_appliances(self, now: float) -> list[Effect]:
        """Tell the machine which of the appliances that it holds to be off really are."""
        awaited = {order.appliance for order, _ in self._awaited}
        surely_off, maybe_on = set(), set()
        for name in self.machine.appliances.doubted:
            receivers = deciding([channel.receiver for channel in self._channels], "", name)
            answers = [channel.has_switched_off(name) for channel in self._channels if channel.receiver in receivers]
            if name in awaited or not all(answers):
                maybe_on.add(name)
            elif answers:
                surely_off.add(name)
        return self.machine.appliances.compare(surely_off, maybe_on, now)

    def _watch_alarm(self) -> list[Effect]:
        alarm = self.machine.alarm
        if not alarm.command:
            return []
        carriers = {each: each.sending(alarm.calls) for each in self._channels if each.receiver.alerts(alarm.command)}
        alarm.sendings = tuple(filter(None, carriers.values()))
        if alarm.calls == self._calls_delivered:
            return []
        if self._pretend or any(sending.delivered for sending in alarm.sendings):
            self._calls_delivered = alarm.calls
            return [Note("alarm", "delivered"), Signal.ACCEPTED]
        trying = any(sending is None and (each.working or each.opening) for each, sending in carriers.items())
        if alarm.calls != self._calls_missed and not trying:
            self._calls_missed = alarm.calls
            return [Note("undelivered", f"the alarm ({alarm.command}), which is still being sent"), Signal.UNDELIVERED]
        return []
