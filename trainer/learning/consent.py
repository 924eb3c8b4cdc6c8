"""The one question to the user: whether the board may keep the words that it missed or had to ask about."""

from device.storage import write_atomically
from trainer.editing import editing
from trainer.profile.folder import Profile

QUESTION = (
    "Ask the user: may the board keep the sound of a word that it missed, or that you had to confirm, "
    "so that Saygo can learn it? Other short sounds may be kept by mistake. They go only to this computer."
)
_ASKED = "asked-to-learn"


def is_unasked(profile: Profile) -> bool:
    return not (profile.settings.conduct.learn_from_use or (profile.path / _ASKED).exists())


def store_answer(profile: Profile, *, agrees: bool) -> None:
    editing.set_section(profile, "control", {"learn_from_use": agrees})
    write_atomically(profile.path / _ASKED, b"")
