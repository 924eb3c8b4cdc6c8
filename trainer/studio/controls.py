"""The studio's control for each setting that belongs to no one command: its words, its limits and when it applies."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from device.control.wording import sentences
from device.model.rules import _LIMITS, MOST_MINUTES
from trainer.editing.editing import Place
from trainer.lexicon.rewrite_rules import RewriteRule
from trainer.settings.lenient import AmbiguousNumber, with_point
from trainer.settings.settings import MAX_PAUSE, USUAL_VOICE, Settings
from trainer.settings.table import ProfileError

_RANGES = _LIMITS | {"pause": (0, MAX_PAUSE), "longest_minutes": (0, MOST_MINUTES)}
_MOVES = "anything that moves"
_SCALES = {"percent": 100}
_VOICINGS = {"voiced": "A hum or a vowel", "unvoiced": "A puff or a hiss", "any": "Either"}
NATURAL_VOICES = {
    USUAL_VOICE: "An American woman",
    "en_US-john-medium": "An American man",
    "en_GB-cori-high": "A British woman",
    "": "A robotic voice",
}
VOICES = {
    "en-us": "English (American)", "en": "English (British)", "ar": "Arabic", "cmn": "Chinese (Mandarin)",
    "cs": "Czech", "da": "Danish", "nl": "Dutch", "fi": "Finnish", "fr": "French", "de": "German", "el": "Greek",
    "hi": "Hindi", "hu": "Hungarian", "it": "Italian", "ko": "Korean", "nb": "Norwegian", "pl": "Polish",
    "pt": "Portuguese", "ro": "Romanian", "ru": "Russian", "es": "Spanish", "sv": "Swedish", "tr": "Turkish",
    "uk": "Ukrainian",
}  # fmt: skip


@dataclass(frozen=True)
class Knob:
    """One control. Its `key` is the setting's, after its section and a dot."""

    key: str
    label: str
    unit: str = ""
    hint: str = ""
    needs: str = ""  # an action that some command must have, or _MOVES
    when: str = ""  # the key of a box that must be ticked, or after a "!", clear
    appliance: str = ""

    @property
    def place(self) -> Place:
        *section, name = self.key.split(".")
        return (*section, self.appliance, name) if self.appliance else (*section, name)

    @property
    def id(self) -> str:
        return ".".join(self.place)

    @property
    def limits(self) -> tuple[float, ...]:
        return tuple(round(limit * _SCALES.get(self.unit, 1), 6) for limit in _RANGES.get(self.place[-1], ()))


def _stepping(key: str, label: str, unit: str = "", hint: str = "") -> Knob:
    return Knob(f"steps.{key}", label, unit, hint, "move", "steps.enabled")


def _switching(key: str, label: str, unit: str = "", hint: str = "") -> Knob:
    return Knob(f"switch.{key}", label, unit, hint, when="switch.enabled")


GROUPS = {
    "Listening": (
        Knob("pause", "Longest pause inside a command", "seconds", "Longer suits slow speech."),
        Knob("control.wake_seconds", "Fall asleep after", "seconds", "Counted from the last command.", "wake"),
        Knob("control.confirm_below", "Ask first when in doubt", "points", "0 never asks. Try 1.5.", "confirm"),
        Knob("control.confirm_seconds", "Wait for a yes or no", "seconds", needs="confirm"),
        Knob("control.pair_seconds", "Wait between an action and its thing", "seconds", "Then Saygo asks.", "thing"),
        Knob("control.repeat_seconds", "Ignore an on-or-off word repeated within", "seconds", needs="toggle"),
        Knob("control.own_voice_only", "Refuse other people's voices", hint="An upset user is then often refused."),
        Knob("control.learn_from_use", "Let the board keep words that it missed or asked about, to learn from"),
        Knob("control.keep_utterances", "Let the board keep recent commands as audio, to review here"),
    ),
    "Tones and speech": (
        Knob("control.tones", "Play tones", hint="The alarm and “cannot hear” sound even without them."),
        Knob("control.spoken_feedback", "Say aloud what happens", hint="Such as “light on”, or what is wrong."),
        Knob("natural_voice", "Saygo's voice", hint="The natural ones speak English, and are downloaded once."),
        Knob("control.voice", "Language of the computer's voice", hint="It pronounces, and does not translate."),
    ),
    "If the microphone fails": (
        Knob(
            "control.silence_minutes",
            "Warn of total silence after",
            "minutes",
            "0 never warns, which suits a microphone that mutes itself between words.",
        ),
        Knob("control.alarm_when_deaf", "Call for help when the board cannot hear", needs="alarm"),
    ),
    "Halting": (
        Knob(
            "control.halt_on_voice", "Any sound halts what moves", hint="It is safest to leave this on.", needs=_MOVES
        ),
        Knob(
            "control.halt_range_db",
            "Ignore sounds quieter than the command by",
            "decibels",
            "Below 100 a soft cry may go unheard, so there are no long steps. Teach the room's sound instead.",
            _MOVES,
            "control.halt_on_voice",
        ),
    ),
    "Driving": (
        Knob("control.speed", "Speed", "percent", "Only for a Sabertooth motor driver.", "move"),
        Knob("control.ramp_seconds", "Time to reach that speed", "seconds", "A halt is always at once.", "move"),
        Knob("steps.enabled", "Measure steps in metres and degrees", needs="move"),
        Knob("control.step_seconds", "Each step lasts", "seconds", needs="move", when="!steps.enabled"),
    ),
    "Sizes of steps": (
        _stepping("small_metres", "Small step", "metres"),
        _stepping("medium_metres", "Medium step", "metres"),
        _stepping("long_metres", "Long step", "metres"),
        _stepping("small_degrees", "Small turn", "degrees"),
        _stepping("medium_degrees", "Medium turn", "degrees"),
        _stepping("long_degrees", "Long turn", "degrees"),
        _stepping("turn_speed", "Turning speed", "percent", "Only for a Sabertooth motor driver."),
    ),
    "The chair's measurements": (
        _stepping("metres_per_second", "It drives at", "metres a second", "Measuring the chair fills these in."),
        _stepping("degrees_per_second", "It turns at", "degrees a second"),
        _stepping("drive_delay", "Delay before it drives", "seconds"),
        _stepping("turn_delay", "Delay before it turns", "seconds"),
        _stepping("calibrated_for", "These were measured at the speeds above", hint="Until then, steps may overshoot."),
    ),
    "Vocal switch": (
        Knob(
            "switch.enabled",
            "Use any sound as a switch",
            hint="For words that cannot be told apart. Words are then ignored, except a stop and a call for help.",
        ),
        _switching("voicing", "Kind of sound"),
        _switching("shortest", "Shortest sound", "seconds"),
        _switching("longest", "Longest sound", "seconds"),
        _switching("command", "What a sound does"),
        _switching("scan_seconds", "Offer each command for", "seconds"),
    ),
    "For a speech therapist": (
        Knob(
            "sounds",
            "Sounds that the user changes, one on each line",
            hint="“K -> T” means that K is said as T, and “T -> 0 / _ #” that T is dropped at the end of a word. "
            "It helps commands that have no takes. After a change, teach Saygo again under More.",
        ),
    ),
}
APPLIANCE_KNOBS = (
    Knob("appliances.keep", "Stay on through a restart or a lost microphone"),
    Knob("appliances.longest_minutes", "Switch off by itself after", "minutes", "0 means never."),
    Knob(
        "appliances.moves", "It moves a person or a door", hint="It then runs only in pulses, and any sound halts it."
    ),
    Knob("appliances.opposite", "Never on together with", hint="Such as the other direction of a bed."),
)


def groups_for(settings: Settings) -> dict[str, list[Knob]]:
    """The controls that apply to these commands, by heading."""
    control = settings.control
    had = {"", *(rule.action for rule in (*control.rules, *control.actions))}
    had |= {_MOVES} if control.moves_anything else set()
    groups = {title: [knob for knob in knobs if knob.needs in had] for title, knobs in GROUPS.items()}
    appliances = {
        f"Appliance: {name}": [replace(knob, appliance=name) for knob in APPLIANCE_KNOBS]
        for name in control.vocabulary().appliances
    }
    ordered = [*groups.items()]
    ordered[2:2] = appliances.items()
    return {title: knobs for title, knobs in ordered if knobs}


def described(knob: Knob, settings: Settings) -> dict[str, Any]:
    """All that a page needs to draw a control."""
    value, choices, when = _value(knob, settings), _choices(knob, settings), knob.when
    is_a_voice = knob.key in ("control.voice", "natural_voice")
    if is_a_voice and not sentences(replace(settings.control, spoken_feedback=False)):
        when = "control.spoken_feedback"
    kind = "choice" if choices else "number" if knob.limits else "tick" if type(value) is bool else "lines"
    limits = f"From {knob.limits[0]:g} to {knob.limits[1]:g}. " if knob.limits else ""
    return {
        "id": knob.id,
        "kind": kind,
        "label": f"{knob.label} ({knob.unit})" if knob.unit else knob.label,
        "hint": f"{limits}{knob.hint}".strip(),
        "value": f"{value * _SCALES.get(knob.unit, 1):g}" if knob.limits else value,
        "choices": list(choices.items()),
        "when": when,
    }


def stored(changes: Mapping[str, Any], settings: Settings) -> dict[Place, Any]:
    """What profile.toml should hold, for what was entered in the controls with these ids."""
    knobs = {knob.id: knob for group in groups_for(settings).values() for knob in group}
    values: dict[Place, Any] = {}
    for name, entered in changes.items():
        if name not in knobs or type(entered) is not type(described(knobs[name], settings)["value"]):
            raise ProfileError("The page sent something that makes no sense. Reload it, and try again.")
        if (knob := knobs[name]).limits:
            label = f"“{knob.label}” for “{knob.appliance}”" if knob.appliance else f"“{knob.label}”"
            entered = round(typed_number(entered, label, *knob.limits) / _SCALES.get(knob.unit, 1), 6)
        elif name == "sounds":
            entered = [line.strip() for line in entered.splitlines() if line.strip()]
        values[knob.place] = entered
    if (measured := ("steps", "calibrated_for")) in values:
        now = settings.conduct
        speeds = {key: values.get(("control", key), getattr(now, key)) for key in ("speed", "ramp_seconds")}
        steps = replace(now.steps, turn_speed=values.get(("steps", "turn_speed"), now.steps.turn_speed))
        values[measured] = replace(now, steps=steps, **speeds).speeds if values[measured] else ""
    return values


def typed_number(text: str, label: str, low: float, high: float) -> float:
    """A number as someone typed it, with a point or a comma."""
    try:
        if low <= (number := float(with_point(text))) <= high:
            return number
    except AmbiguousNumber as error:
        raise ProfileError(f"{label}: {error}") from error
    except ValueError:
        pass
    raise ProfileError(f"{label} needs a number from {low:g} to {high:g}. Correct it, and save again.")


def _value(knob: Knob, settings: Settings) -> Any:
    control = settings.conduct
    if knob.key == "sounds":
        return "\n".join(map(_written, settings.sounds))
    if knob.key == "steps.calibrated_for":
        return control.steps.calibrated_for == control.speeds
    sections = {"control": control, "switch": control.switch, "steps": control.steps}
    record = control.appliance(knob.appliance) if knob.appliance else sections.get(knob.place[0], settings)
    return getattr(record, knob.place[-1])


def _written(rule: RewriteRule) -> str:
    change = f"{rule.old} -> {' '.join(rule.new) or 0}"
    place = " ".join(filter(None, (rule.left, "_", rule.right)))
    return f"{change} / {place}" if rule.left or rule.right else change


def _choices(knob: Knob, settings: Settings) -> dict[str, str]:
    voice, natural = settings.conduct.voice, settings.natural_voice
    return {
        "natural_voice": NATURAL_VOICES | {natural: NATURAL_VOICES.get(natural, natural)},
        "control.voice": VOICES | {voice: VOICES.get(voice, voice)},
        "appliances.opposite": {"": "Nothing"}
        | {name: name for name in settings.control.vocabulary().appliances if name != knob.appliance},
        "switch.voicing": _VOICINGS,
        "switch.command": {"": "Offers each command in turn"}
        | {command.name: f"Always gives “{command.name}”" for command in settings.commands},
    }.get(knob.key, {})
