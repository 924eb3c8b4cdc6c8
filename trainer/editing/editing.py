"""Changes profile.toml for the studio, keeping its comments and every key that is not being changed."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import tomlkit

from device.storage import write_atomically
from trainer.editing.rewiring import Rewiring
from trainer.profile.folder import SETTINGS, Profile, fingerprint
from trainer.settings.settings import (
    CommandSettings,
    Settings,
    check_names,
    folder_name,
    keep_last_good,
    parse_commands,
    parse_settings,
    settings_text,
)
from trainer.settings.table import ProfileError

Place = tuple[str, ...]  # a key's sections, then the key
UNSAVED = "Not saved"
_DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(CommandSettings)} | {"say": None, "modes": []}
EDITABLE = tuple(key for key in _DEFAULTS if key not in ("name", "folder"))


def revision(profile: Profile) -> str:
    return fingerprint((profile.path / SETTINGS).read_bytes())


def edit(
    profile: Profile, seen: str, commands: Sequence[Mapping[str, Any]], defaults: Mapping[Place, Any] | None = None
) -> list[str]:
    """Save a new list of commands, and return a sentence for each other setting that had to follow it.

    A command with no `folder` is new, and a `say` of None means its name. `seen` is the revision that was changed.
    Each of `defaults` is set too, unless the file sets it already.
    """
    check_names([command["name"].strip() for command in commands])
    with _changing(profile, seen) as (document, settings):
        old = dict(zip((c.folder for c in settings.commands), document["commands"], strict=True))
        tables, used = tomlkit.aot(), set(old)
        for command in commands:
            name, folder = command["name"].strip(), command.get("folder")
            if folder not in old:
                folder = folder_name(name)
                folder = f"{folder}-{fingerprint(seen.encode())[:4]}" if folder in used else folder
            used.add(folder)
            table = tomlkit.item(old.get(folder, {}))
            for key, value in {"name": name, "folder": folder, **_editable(command)}.items():
                if value is None:
                    table.pop(key, None)
                elif value != table.get(key, _DEFAULTS[key]):
                    table[key] = value
            tables.append(table if isinstance(table, tomlkit.items.Table) else dict(table))
        document["commands"] = tables
        for (*sections, key), value in (defaults or {}).items():
            _section(document, sections).setdefault(key, value)
        return _follow(document, settings)


def set_values(profile: Profile, values: Mapping[Place, Any], seen: str | None = None) -> None:
    with _changing(profile, seen) as (document, _):
        for (*sections, key), value in values.items():
            _section(document, sections)[key] = value


def remove_unused_appliances(profile: Profile) -> None:
    with _changing(profile) as (document, settings):
        for name in settings.control.unused_appliances:
            del document["appliances"][_spelling(document["appliances"], name)]


def set_say(profile: Profile, folder: str, say: str) -> None:
    with _changing(profile) as (document, settings):
        for command, table in zip(settings.commands, document["commands"], strict=True):
            if command.folder == folder:
                table["say"] = say


def set_outputs(profile: Profile, outputs: Sequence[str]) -> None:
    set_values(profile, {("outputs",): list(outputs)})


def set_section(profile: Profile, name: str, values: Mapping[str, Any]) -> None:
    set_values(profile, {(name, key): value for key, value in values.items()})


@contextlib.contextmanager
def _changing(profile: Profile, seen: str | None = None) -> Iterator[tuple[Any, Settings]]:
    """Lend the document and its present meaning, then save it if it is sound and has changed."""
    path = profile.path / SETTINGS
    with profile.locked():
        if seen is not None and revision(profile) != seen:
            raise ProfileError("The profile was changed elsewhere meanwhile. Reload the page, and try again.")
        settings = parse_settings(before := settings_text(path), str(path))
        yield (document := tomlkit.parse(before)), settings
        if parse_settings(after := tomlkit.dumps(document), UNSAVED) != settings:
            write_atomically(path, after.encode())
            keep_last_good(profile.path, after)


def _editable(command: Mapping[str, Any]) -> dict[str, Any]:
    return {key: command[key] for key in EDITABLE if key in command}


def _section(document: Any, names: Sequence[str]) -> Any:
    """The table under those names, made if need be."""
    table = document
    for section in names:
        if (name := _spelling(table, section)) not in table:
            table[name] = {}
        table = table[name]
    return table


def _spelling(table: Any, name: str) -> str:
    """The key that stands for a name, however it is spaced."""
    return next((key for key in table if " ".join(key.split()) == name), name)


def _follow(document: Any, old: Settings) -> list[str]:
    """Bring the settings that name a command or an appliance into line with the document's commands."""
    rewiring = Rewiring(old, replace(old, commands=parse_commands(tomlkit.dumps(document), UNSAVED)))
    if tuple(outputs := rewiring.outputs(old.outputs)) != old.outputs:
        document["outputs"] = outputs
    for name, heir in rewiring.appliances.items():
        if (key := _spelling(document.get("appliances", {}), name)) in document.get("appliances", {}):
            if heir:
                document["appliances"][heir] = document["appliances"][key].unwrap()
            del document["appliances"][key]
    for table in document.get("appliances", {}).values():
        if (opposite := " ".join(table.get("opposite", "").split())) in rewiring.appliances:
            table["opposite"] = rewiring.appliances[opposite]
    if (clicked := old.conduct.switch.command) in rewiring.commands:
        document["switch"]["command"] = rewiring.commands[clicked]
        if not rewiring.commands[clicked]:
            rewiring.notes.append(f"The vocal switch gave “{clicked}”. It now offers each command in turn.")
    return rewiring.notes
