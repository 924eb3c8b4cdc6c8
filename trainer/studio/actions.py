"""What a word does, as a sentence for its card."""

from device.model.actions import THING, VERB, Rule
from device.model.rules import Control
from trainer.settings.settings import CommandSettings

_SENTENCES = {
    "send": "Sends its name, as to Home Assistant.",
    "wake": "Wakes Saygo, so that it obeys the other words.",
    "sleep": "Puts Saygo to sleep.",
    "stop": "Stops all that moves, at any time.",
    "alarm": "Calls for help, at any time.",
    "confirm": "Answers yes when Saygo asks.",
    "cancel": "Answers no, or takes a word back.",
    "on": "Switches the {} on.",
    "off": "Switches the {} off.",
    "toggle": "Switches the {} on or off.",
    "pulse": "Switches the {} on for a moment.",
    "speak": "Says “{}”.",
    "press": "Presses {} on the remote.",
    "key": "Presses {} on the computer or tablet.",
    "mode": "Enters the mode “{}”.",
    THING: "Names a thing, to be said with an action.",
    VERB: "Names an action, to be said with a thing.",
}
_MOVES = {
    "forward": "Drives the chair one step forward.",
    "backward": "Drives the chair one step back.",
    "left": "Turns the chair one step left.",
    "right": "Turns the chair one step right.",
    "more": "After a direction, goes on the same way for a medium step.",
    "far": "After a direction, goes on the same way for a long step.",
}


def what_it_does(command: CommandSettings, control: Control | None = None) -> str:
    """Only `control` knows whether a scene asks first for the sake of a part."""
    asks = control.asks_first(command.rule) if control else command.confirm
    sentences = " ".join(_sentence(member, command.digits) for member in command.rule.members)
    return f"{sentences} Saygo asks first." if asks else sentences


def _sentence(rule: Rule, digits: bool) -> str:
    if rule.action == "move":
        return _MOVES[rule.target]
    if rule.action == "press" and digits:
        return "Presses the number that follows it on the remote."
    return _SENTENCES[rule.action].format(rule.target)
