"""Keeps the outputs in step with the commands, when something that they name is renamed or removed."""

import re
from collections import defaultdict

from device.model.actions import SWITCHING, Rule
from firmware_bridge.outputs import shown
from trainer.settings.settings import Settings

_WIRES = {"relay": "relay channel", "gpio": "pin", "guard": "guard contact"}
_PURPOSE = re.compile(r",\s*for=([^,]*)(?=(?:,\s*method=[^,]*)?$)")


class Rewiring:
    """The consequences of one change of commands. `notes` tells the caregiver of each that was applied."""

    def __init__(self, old: Settings, new: Settings) -> None:
        self.notes: list[str] = []
        self._old, self._new = old.control.vocabulary(), new.control.vocabulary()
        before, after = ({command.folder: command.rule for command in each.commands} for each in (old, new))
        # Each maps a name that has gone to its new one, or to "" if it has none.
        self.commands = {
            rule.command: after[folder].command if folder in after else ""
            for folder, rule in before.items()
            if rule.command not in {each.command for each in after.values()}
        }
        heirs = defaultdict[str, set[str]](set)
        for folder in before.keys() & after.keys():
            # A scene whose actions have been added to or thinned out tells nothing of which was renamed.
            if len(before[folder].members) == len(after[folder].members):
                for earlier, later in zip(before[folder].members, after[folder].members, strict=True):
                    heirs[_switched(earlier)] |= {_switched(later)} - {""}
        self.appliances: dict[str, str] = {}
        for name in (name for name in self._old.switchable if name not in self._new.switchable):
            free = heirs[name] - {*self._old.switchable, *self.appliances.values()}
            self.appliances[name] = free.pop() if len(free) == len(heirs[name]) == 1 else ""

    def outputs(self, outputs: tuple[str, ...]) -> list[str]:
        ways = dict.fromkeys(_WIRES, self._wires) | {"webhook": self._webhook}
        return list(filter(None, (ways.get(output.partition(":")[0], str)(output) for output in outputs)))

    def _wires(self, output: str) -> str:
        kind, _, address = output.partition(":")
        parts = address.split(",")
        sole, now = (each.appliances or each.bells for each in (self._old, self._new))
        if "=" not in address:
            if kind != "relay" or sole == now:
                return output
            parts += [f"{name}=1" for name in sole]  # A bare relay means the only appliance, on channel 1.
        kept = []
        for part in parts:
            name, equals, number = map(str.strip, part.partition("="))
            if not (equals and name in self.appliances):
                kept.append(part)
            elif self._follow(name, self.appliances[name], f"{_WIRES[kind]} {number}"):
                kept.append(f"{self.appliances[name]}={number}")
        return f"{kind}:{','.join(kept)}" if any("=" in part for part in kept) else ""

    def _webhook(self, output: str) -> str:
        if not (found := _PURPOSE.search(output)):
            return output
        name = found[1].strip()
        if name in (*self._new.switchable, *self._new.commands) and name not in self.appliances:
            return output
        if name == "alarm" and self._new.alarms:
            return output
        heir = self.appliances.get(name, self.commands.get(name, ""))
        if "," in heir or heir not in (*self._new.switchable, *self._new.commands):
            heir = ""
        if not self._follow(name, heir, f"the web address {shown(output[: found.start()]).partition(':')[2]}"):
            return ""
        return output[: found.start(1)] + heir + output[found.end(1) :]

    def _follow(self, name: str, heir: str, connection: str) -> bool:
        self.notes.append(
            f"“{name}” is now “{heir}”, and keeps its connection ({connection})."
            if heir
            else f"The connection for “{name}” ({connection}) was removed, since no command can use it now."
        )
        return bool(heir)


def _switched(rule: Rule) -> str:
    if rule.action == "alarm":
        return rule.target or "bell"
    return rule.target if rule.action in SWITCHING else ""
