"""Which outputs decide whether an action was done, and which actions reach none."""

from collections.abc import Sequence

from device.model.rules import SWITCHING, Control
from firmware_bridge.outputs.receiver import Receiver


def deciding(receivers: Sequence[Receiver], command: str, appliance: str) -> list[Receiver]:
    """Return the receivers whose delivery makes an order done.

    Where a relay or a pin works the appliance, a broker that has heard of the order does not make it done.
    """
    own = [
        each for each in receivers if (appliance in each.switches and not each.announces) or command in each.performs
    ]
    if own or any(command == presses.command for each in receivers for presses in each.vocabulary.presses):
        return own
    return [each for each in receivers if appliance in each.switches or each.takes(command)]


def unreached(control: Control, receivers: Sequence[Receiver]) -> list[str]:
    """A sentence for each kind of action that would come to nothing with these outputs."""
    vocabulary, found = control.vocabulary(), []

    def tell(commands: list[str], problem: str) -> None:
        if commands:
            found.append(f"{', '.join(map(repr, commands))} {'reaches' if len(commands) == 1 else 'reach'} {problem}")

    def commands(*actions: str, target: str | None = None) -> list[str]:
        return [rule.command for rule in control.acting if rule.action in actions and target in (None, rule.target)]

    if unheard := [alarm for alarm in vocabulary.alarms if not any(each.alerts(alarm) for each in receivers)]:
        bell = vocabulary.bells[0]
        tell(unheard, f"no output, so only the board's speaker would call for help. Connect {bell!r} or MQTT.")
    if not any(receiver.drives for receiver in receivers):
        tell(commands("move"), "no output. Connect a guard or a Sabertooth.")
    lost = {command for command in vocabulary.commands if not deciding(receivers, command, "")}
    tell(
        [c for c in commands("send") if c in lost], "no output. Connect one that takes commands by name, such as MQTT."
    )
    tell(
        [c for c in commands("press") if c in lost],
        "no output. Connect infrared, and teach Saygo the remote's buttons.",
    )
    for name in vocabulary.appliances:
        if idle := [command for command in commands(*SWITCHING, target=name) if not deciding(receivers, command, name)]:
            tell(idle, f"no output. Connect {name!r} to a relay, a pin or MQTT.")
        elif control.appliance(name).longest_minutes and not deciding(receivers, "", name):
            found.append(
                f"No output can switch {name!r} off when its time is up. Connect it to a relay, a pin or MQTT."
            )
    return found
