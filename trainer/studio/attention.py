"""What needs the caregiver's attention, most pressing first. Each item leads to the page that mends it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from device.control.reach import unheard_calls
from device.model.actions import URGENT
from trainer.editing import things
from trainer.importing import unsorted
from trainer.profile.folder import Profile
from trainer.studio.plain import counted
from trainer.studio.summary import BOARD_STEPS, steps_done


class Item(NamedTuple):
    tone: str
    text: str
    label: str
    page: str


def attention(profile: Profile, cards: Sequence[dict[str, Any]]) -> list[Item]:
    done = steps_done(profile)
    return [*_about_help(profile, done), *_about_words(cards), *_chores(profile), *_next_step(profile, done)]


def _about_words(cards: Sequence[dict[str, Any]]) -> Iterator[Item]:
    if missed := max((card for card in cards if card["misses"]), key=lambda card: card["misses"], default=None):
        yield Item("bad", f"The board may be missing “{missed['name']}”.", "Fix it", f"fix/{missed['folder']}")
    short = sorted((card for card in cards if card["lacking"]), key=lambda card: card["action"] not in URGENT)
    if short:
        name, others = short[0]["name"], f", and so do {len(short) - 1} more" if short[1:] else ""
        yield Item("doubt", f"“{name}” needs recording{others}.", f"Record “{name}”", f"say/{short[0]['folder']}")


def _about_help(profile: Profile, done: dict[str, bool]) -> Iterator[Item]:
    """Until there is a board, nobody relies on a call."""
    control = profile.settings.control
    if not (profile.flashed() and control.has("alarm")) or done["call"]:
        return
    if unheard_calls(control, control.receivers(profile.settings.outputs)):
        yield Item("bad", "A call for help reaches nobody.", "Choose who is called", "connections")
    else:
        yield Item("doubt", "The call for help has not been tested.", "Test it", "board")


def _chores(profile: Profile) -> Iterator[Item]:
    if count := len(unsorted.clips(profile)):
        yield Item("", f"{counted(count, 'recording')} with no name yet.", "Name them by listening", "sorting")
    if names := profile.settings.control.unused_appliances:
        text = f"There are settings for {', '.join(f'“{name}”' for name in names)}, which no word switches."
        yield Item("", text, "Remove them", "tidy")


def _next_step(profile: Profile, done: dict[str, bool]) -> Iterator[Item]:
    if profile.flashed() and not done["board"]:
        yield Item("", "The board does not have the latest changes.", "Go to the board", "board")
    wanted = (things.next_word(things.THINGS[key], profile.settings.commands) for key in things.wished(profile))
    if word := next(filter(None, wanted), None):
        yield Item("", f"When the user is ready for more, the next word is “{word['name']}”.", "Add a word", "add")
    if done["adapt"] and not profile.flashed() and not all(done.get(step, True) for step in BOARD_STEPS):
        yield Item("", "So far Saygo works only on this computer.", "Set up the board", "board")
