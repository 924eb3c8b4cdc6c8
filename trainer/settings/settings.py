"""profile.toml: what a caregiver may set, and the checks on it."""

import contextlib
import hashlib
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import tomlkit

from device.model.actions import SCENE, Rule, split_action
from device.model.file import is_plain_text
from device.model.rules import MOST_MINUTES, RETIRED, Appliance, Control, Switch
from device.model.steps import Steps
from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import Worded
from trainer.common.textfiles import read_text
from trainer.lexicon import rewrite_rules
from trainer.settings.lenient import repaired
from trainer.settings.table import ProfileError, Table

VERSION = 1
MAX_COMMANDS = 250
MAX_NAME = 100
MAX_PAUSE = 3
USUAL_VOICE = "en_US-ljspeech-medium"  # For new profiles. Earlier ones keep eSpeak.
LAST_GOOD = "profile.last-good.toml"
_MAX_BYTES = 2**20
_SECTIONS = ("control", "switch", "steps", "appliances", "commands")
_REMEDIES = (
    ("Invalid value", 'After the =, write a number, true, false, or "text in quotes".'),
    ("Invalid statement", "That line is no setting. Remove it, or begin it with #."),
    ("Cannot overwrite", "That setting is given twice. Remove one."),
    ("twice", "That section is given twice. Join the two."),
    ("Illegal character", "Close the quotes on that line."),
    ("Unescaped", "Write each backslash twice."),
)
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


@dataclass(frozen=True)
class CommandSettings:
    name: str
    folder: str  # under takes/; it stays when the command is renamed
    say: str  # the words to expect
    sensitivity: float = 0.0
    digits: bool = False  # whether a string of digits follows
    action: str | tuple[str, ...] = "send"  # Several make a scene.
    modes: tuple[str, ...] = ()
    confirm: bool = False
    seconds: float = 0.0
    times: int = 1
    anywhere: bool = False  # whether it counts inside a sentence

    @property
    def rule(self) -> Rule:
        action, target = split_action(self.action) if isinstance(self.action, str) else (SCENE, "")
        scene = () if isinstance(self.action, str) else self.action
        return Rule(self.name, action, target, self.modes, self.confirm, self.seconds, self.times, self.anywhere, scene)


@dataclass(frozen=True)
class Settings:
    commands: tuple[CommandSettings, ...]
    outputs: tuple[str, ...] = ()
    pause: float = 1.5  # seconds of silence allowed inside a command
    conduct: Control = field(default_factory=Control)  # without its rules, which the commands hold
    sounds: tuple[rewrite_rules.RewriteRule, ...] = ()  # how this user changes the sounds of words
    natural_voice: str = ""  # a Piper voice's name or folder; with none, eSpeak speaks

    @property
    def control(self) -> Control:
        return replace(self.conduct, rules=tuple(command.rule for command in self.commands))


def match_key(name: str) -> str:
    """A comparison key, equal for names that differ only in case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def folder_name(name: str) -> str:
    """A name that is safe on every file system, and differs for different commands."""
    key = match_key(name)
    slug = re.sub(r"[^a-z0-9]+", "-", key).strip("-")[:40]
    if slug == key and not _WINDOWS_DEVICES.fullmatch(slug):
        return slug
    return f"{slug or 'command'}_{hashlib.sha256(key.encode()).hexdigest()[:8]}"


def check_names(names: list[str]) -> None:
    if not 1 <= len(names) <= MAX_COMMANDS:
        raise ProfileError(f"There are {len(names)} commands. A profile needs from 1 to {MAX_COMMANDS}.")
    seen = set()
    for name in names:
        if not name:
            raise ProfileError("One command has no name. Type one, or remove the command.")
        if len(name) > MAX_NAME:
            raise ProfileError(f"The name {name[:20]!r} has {len(name)} characters. Use from 1 to {MAX_NAME}.")
        if not is_plain_text(name):
            raise ProfileError(f"The name {name!r} holds a line break or a control character. Remove it.")
        if match_key(name) in seen:
            raise ProfileError(f"The command {name!r} is listed twice. Remove or rename one.")
        seen.add(match_key(name))


def first_text(names: list[str]) -> str:
    """The profile.toml of a new profile."""
    check_names(names)
    commands = [{"name": name, "folder": folder_name(name)} for name in names]
    return (
        "# A Saygo profile. After a change, run `saygo adapt` and `saygo export` again.\n"
        f"version = {VERSION}\n\n"
        "# The voice for any sentences that Saygo speaks.\n"
        f'natural_voice = "{USUAL_VOICE}"\n\n'
        "# Where commands go, for example ['line:/dev/ttyUSB0'].\n"
        "outputs = []\n\n" + tomlkit.dumps({"commands": commands})
    )


def template_text(name: str) -> str:
    templates = {path.stem: path for path in sorted(Path(__file__).with_name("templates").glob("*.toml"))}
    if name not in templates:
        raise ProfileError(f"There is no template {name!r}. Choose one of: {', '.join(templates)}.")
    return templates[name].read_text(encoding="utf-8")


def read_settings(path: Path) -> Settings:
    """Read a profile.toml. A sound one becomes the last good copy, and a broken one's error points to that."""
    try:
        settings = parse_settings(text := settings_text(path), str(path))
    except SaygoError as error:
        if not last_good_text(path.parent):
            raise
        raise ProfileError(
            str(error)
            + f" Or go back to the last good settings: open the studio, or copy {LAST_GOOD} over {path.name}."
        ) from error
    keep_last_good(path.parent, text)
    return settings


def settings_text(path: Path) -> str:
    """The file's text as it was meant. All reading and editing begins here."""
    text = read_text(path, max_bytes=_MAX_BYTES, earlier=_stored_copy(path.parent), has_comments=True)
    with _naming(str(path)):
        return repaired(text)


def keep_last_good(folder: Path, text: str) -> None:
    if text != _stored_copy(folder):
        with contextlib.suppress(SaygoError):  # A read-only profile must still open.
            write_atomically(folder / LAST_GOOD, text.encode())


def last_good_text(folder: Path) -> str:
    """The last good copy, or "" if there is none that can be used."""
    with contextlib.suppress(SaygoError):
        parse_settings(text := _stored_copy(folder), LAST_GOOD)
        return text
    return ""


def _stored_copy(folder: Path) -> str:
    with contextlib.suppress(SaygoError):
        return read_text(folder / LAST_GOOD, max_bytes=_MAX_BYTES)
    return ""


def parse_commands(text: str, path: str) -> tuple[CommandSettings, ...]:
    """Parse only the commands, without checking that they fit the rest."""
    with _naming(path):
        return tuple(map(_command, Table(tomllib.loads(text), text).tables("commands")))


def parse_settings(text: str, path: str) -> Settings:
    """Parse and check the text of a profile.toml. `path` names it in messages."""
    with _naming(path):
        top = Table(tomllib.loads(text), text)
        if (version := top.get("version", int)) > VERSION:
            raise ProfileError(f"This is profile version {version}; this Saygo reads up to {VERSION}. Upgrade Saygo.")
        top.allow("version", "outputs", "pause", "sounds", "natural_voice", *_SECTIONS)
        commands = tuple(map(_command, top.tables("commands")))
        switch, appliances = top.table("switch").filled(Switch()), top.table("appliances").sections()
        steps = top.table("steps").filled(Steps())
        defaults = Control(switch=switch, appliances=tuple(map(_appliance, appliances)), steps=steps)
        conduct = top.table("control").without(*RETIRED).filled(defaults, but="mqtt_name")
        outputs, pause = tuple(top.texts("outputs")), top.number("pause", Settings.pause, 0, MAX_PAUSE)
        settings = Settings(commands, outputs, pause, conduct, _sounds(top), top.get("natural_voice", str, "").strip())
        _check(settings)
    return settings


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except tomllib.TOMLDecodeError as error:
        remedy = next((remedy for cause, remedy in _REMEDIES if cause in str(error)), "Correct that line.")
        place = str(error).rpartition("(")[2].rstrip(")")  # Before Python 3.14 only its text says where.
        cause = Worded(f"is not valid TOML: {error}", f"is not written as Saygo expects, {place}")
        raise ProfileError(f"{path} " + cause + f". {remedy}") from error
    except RecursionError as error:
        raise ProfileError(f"{path} has too many brackets inside one another. Remove them.") from error
    except SaygoError as error:
        raise ProfileError(f"{path}: " + str(error)) from error


def _sounds(top: Table) -> tuple[rewrite_rules.RewriteRule, ...]:
    try:
        return tuple(map(rewrite_rules.parse, top.texts("sounds")))
    except ValueError as error:
        raise top.error("sounds", str(error), "The list of sounds") from error


def _appliance(section: tuple[str, Table]) -> Appliance:
    name, table = section
    table.allow("keep", "longest_minutes", "moves", "opposite")
    minutes = table.number("longest_minutes", 0, 0, MOST_MINUTES)
    name, opposite = (" ".join(text.split()) for text in (name, table.get("opposite", str, "")))
    return Appliance(name, table.get("keep", bool, False), minutes, table.get("moves", bool, False), opposite)


def _command(table: Table) -> CommandSettings:
    table.allow(*(key.name for key in fields(CommandSettings)))
    name = table.get("name", str).replace("\N{NO-BREAK SPACE}", " ").strip()
    folder = table.get("folder", str, folder_name(name))
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", folder):
        raise table.error("folder", "may hold only a-z, 0-9, - and _. Correct it, or remove the line.")
    say = table.get("say", str, name)
    if len(say) > MAX_NAME:
        raise table.error("say", f"has over {MAX_NAME} characters. Shorten it.", "“Words to expect”")
    return CommandSettings(
        name,
        folder,
        say,
        table.number("sensitivity", 0, -10, 10),
        table.get("digits", bool, False),
        table.one_or_more_texts("action", "send"),
        tuple(table.texts("modes")),
        table.get("confirm", bool, False),
        table.number("seconds", 0, 0, 60),
        table.get("times", int, 1),
        table.get("anywhere", bool, False),
    )


def _check(settings: Settings) -> None:
    check_names([command.name for command in settings.commands])
    folders = [command.folder for command in settings.commands]
    if shared := [folder for folder in folders if folders.count(folder) > 1]:
        raise ProfileError(f"Two commands have the folder {shared[0]!r}. Remove the newer one's folder line.")
    for command in settings.commands:
        if any(each.action == "press" and not (command.digits or each.buttons) for each in command.rule.members):
            raise ProfileError(
                f"The command {command.name!r} presses nothing. "
                + Worded('Write action = "press BUTTON".', "Type the name of a button.")
            )
        if command.digits and command.rule.action not in ("send", "press"):
            raise ProfileError(f"The command {command.name!r} cannot have both digits and an action. Remove one.")
        if command.digits and command.anywhere:
            raise ProfileError(f"The command {command.name!r} cannot have both digits and anywhere. Remove one.")
    settings.control.check()
    if any(receiver.holds_secret for receiver in settings.control.receivers(settings.outputs)):
        raise ProfileError(
            "A webhook's address seems to hold a password or a token, which would be copied into every model and "
            "backup. Write webhook:NAME instead, and keep the address on the board: see docs/outputs.md."
        )
