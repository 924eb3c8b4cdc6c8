"""Tells a recording's command from its name and its folders, and never guesses."""

import itertools
import re
import unicodedata
from pathlib import Path

from trainer.importing.sources import Entry
from trainer.lexicon.pronounce import DIGITS
from trainer.profile.folder import Profile
from trainer.settings.settings import folder_name, match_key

# What phones and file managers put after a name: "(2)", "_03", "take 2", "- Copy".
_COUNTER = re.compile(r"[\s_.,#-]*(\(\s*\d+\s*\)|(?<![^\W_])(take|copy)[\s_-]*\d*|\d+)$")
_BEFORE_A_NUMBER = {"take", "no", "nr", "number", "part", "track", "try"}
_RECORDERS = {"whatsapp", "ptt", "aud", "audio", "voice", "memo", "memos", "recording", "recordings", "rec"}
_CLUTTER = _RECORDERS | {"new", "note", "message", "video", "sound", "record", "take", "copy", "at", "am", "pm", "wa"}
# Beside a command these make another phrase of it, and among unknown words they are no command themselves.
_SMALL = {"on", "off", "up", "down", "in", "out", "no", "not", "don", "dont", "never", "and", "or", "all", *DIGITS}
_QUALIFIERS = _SMALL | {"left", "right", "back", "open", "close", "more", "less", "stop", "words", "commands"}


def command_folder(profile: Profile, entry: Entry) -> Path | None:
    """The folder that an entry belongs in, if any.

    A folder's name outranks the file's, unless it is only the folder that was handed over. A name that is the
    command's outranks one that holds it among other words.
    """
    outermost, *folders, name = (match_key(part) for part in ("", *entry.parts)[len(entry.parts) > 1 :])
    names = [_stem(name)]
    while (shorter := _COUNTER.sub("", names[-1])) and shorter != names[-1]:
        names.append(shorter)
    alone = [outermost] if not folders else []
    exact = (_named(profile, text) for text in (*reversed(folders), *names, *alone))
    if found := next(filter(None, exact), None):
        return found
    held = _held(profile, names[0], strict=False) | _held(profile, (folders or alone)[-1], strict=True)
    return held.pop() if len(held) == 1 else None


def probe_word_folder(profile: Profile, entry: Entry) -> Path | None:
    name = match_key(entry.parts[-2]) if len(entry.parts) > 2 else match_key(entry.parts[-1]).partition(".")[0]
    word = re.match("[a-z]{1,30}", name)
    return profile.probe_folder(word[0]) if word and folder_name(word[0]) == word[0] else None


def of_other_words(profile: Profile, named: list[Entry], unnamed: list[Entry]) -> set[Entry]:
    """The unnamed entries whose folder stands for a word that is no command, as `radio/1.wav` beside `left/1.wav`."""
    in_use = {entry.parts[:depth] for entry in named for depth in range(len(entry.parts))}
    by_folder = {e.parts[:-2] for e in named if len(e.parts) > 2 and _named(profile, match_key(e.parts[-2]))}
    return {
        entry
        for entry in unnamed
        if len(entry.parts) > 2
        and entry.parts[:-1] not in in_use
        and entry.parts[:-2] in in_use
        and (entry.parts[:-2] in by_folder or _stem(entry.parts[-1]).isdecimal())
        and not _RECORDERS.intersection(_words(" ".join(entry.parts[-2:])))
    }


def _stem(name: str) -> str:
    return name.rpartition(".")[0] or name


def _named(profile: Profile, key: str) -> Path | None:
    """The folder of the command that `key` names, if any. `channel 42` holds takes with those digits."""
    commands = profile.settings.commands
    for exact in (True, False):
        for command in commands:
            own = match_key(command.name)
            if key == own if exact else key == command.folder or (_loose(key) and _loose(key) == _loose(own)):
                return profile.folder(command)
    for command in commands:
        if command.digits and key.startswith(prefix := match_key(command.name)):
            words = key.removeprefix(prefix).replace("_", " ").split()
            digits = "".join(str(DIGITS.index(word)) if word in DIGITS else word for word in words)
            if re.fullmatch("[0-9]{1,9}", digits):
                return profile.folder(command) / digits
    return None


def _loose(key: str) -> str:
    """The key without spacing or the characters that a file's name cannot hold."""
    return re.sub(r'[\s_\-<>:"/\\|?*]', "", key)


def _words(text: str) -> list[str]:
    """The runs of letters and of digits. A regular expression would part a letter from its combining marks."""
    runs = itertools.groupby(match_key(text), lambda c: unicodedata.category(c)[0].replace("M", "L"))
    return ["".join(run) for kind, run in runs if kind in "LN"]


def _symbols(name: str) -> set[str]:
    """The signs that are part of a command's name, as in `volume +`."""
    return {c for c in match_key(name) if unicodedata.category(c)[0] in "PS" and c not in "-_'"}


def _held(profile: Profile, text: str, *, strict: bool) -> set[Path | None]:
    """The folders of the commands that `text` holds among other words, with None if those words cast doubt.

    If `strict`, any word that is not known to be idle casts doubt.
    """
    words, commands = _words(text), profile.settings.commands
    telling = set(range(len(words))) - _idle(words, _words(profile.path.resolve().name))
    own = [_words(command.name) for command in commands]
    matches = [
        (command, places)
        for command, name in zip(commands, own, strict=True)
        if _symbols(command.name) <= set(text)
        for start in range(len(words))
        for places in (set(range(start, end)) for end in range(start + 1, min(start + len(name), len(words)) + 1))
        if places & telling and "".join(words[n] for n in sorted(places)) == "".join(name)
    ]
    longest = [(command, places) for command, places in matches if not any(places < other for _, other in matches)]
    rest = {words[n] for n in telling.difference(*(places for _, places in longest))}
    found: set[Path | None] = set()
    for command, places in longest:
        said = "".join(words[n] for n in sorted(places))
        doubt = bool(rest) and (strict or said in _SMALL or len(said) < 2 or bool(rest & _QUALIFIERS.union(*own)))
        counted = command.digits and any(map(_is_number, words[max(places) + 1 :]))  # Its digits, or a counter?
        found.add(None if doubt or counted else profile.folder(command))
    return found


def _idle(words: list[str], user: list[str]) -> set[int]:
    """The places of words that tell nothing of what was said: numbers, counters, a recorder's and the user's name."""
    idle = {n for n, word in enumerate(words) if word.isdecimal() or word in _CLUTTER or word in user}
    for n, (word, following) in enumerate(itertools.pairwise(words)):
        if word in _BEFORE_A_NUMBER and _is_number(following):
            idle |= {n, n + 1}
    return idle


def _is_number(word: str) -> bool:
    return word.isdecimal() or word in DIGITS
