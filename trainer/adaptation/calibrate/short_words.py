"""Finds the commands that are too short to be picked out of a sentence safely."""

from trainer.models.adapted import UserModel
from trainer.settings.settings import Settings

_LEAST_STATES = 12  # About half a second of a take,
_LEAST_UNRECORDED_STATES = 15  # or five phones of a spelling.


def too_short(settings: Settings, model: UserModel) -> list[str]:
    """A warning about the short commands that count inside sentences. A stop is left out: a wrong one does no harm."""

    def is_short(folder: str) -> bool:
        word = model.words[folder]
        return len(word.chains[0]) < (_LEAST_STATES if word.takes else _LEAST_UNRECORDED_STATES)

    names = [repr(c.name) for c in settings.commands if c.anywhere and c.rule.action != "stop" and is_short(c.folder)]
    if not names:
        return []
    return [
        f"Too short to be sure of inside a sentence: {', '.join(names)}. Ordinary talk may set such a word off. "
        "Choose a longer word or phrase, or let it count only when said alone."
    ]
