"""`saygo export`: a profile's current model as one .saygo file."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

from device.errors import ModelError
from device.model.container import MAGIC
from device.model.file import Model
from device.model.tables import MAX_GAUSSIANS, MAX_NODES
from device.storage import beginning, check_target, write_atomically
from trainer.adaptation.adapt import unadapted
from trainer.adaptation.calibrate.short_words import too_short
from trainer.common.progress import Progress, unseen
from trainer.common.remedies import ADAPT
from trainer.export.cautions import cautions
from trainer.export.hazards import risks, unmarked_movers
from trainer.export.speech import with_speech
from trainer.fixed_point.assemble import assemble
from trainer.models.adapted import UserModel, Word
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings
from trainer.settings.table import ProfileError


@dataclass(frozen=True)
class Export:
    """A .saygo file's bytes, the model read back from them, and the warnings about it."""

    content: bytes
    model: Model  # as the board will read it
    warnings: list[str]
    source: Path | None  # the adapted model, if there is one
    advice: list[str]  # worth a mention, but not a question before a flash
    about_voice: list[str]  # if it does not have the voice that the profile asks for

    @property
    def findings(self) -> list[str]:
        """All that the caregiver should know, if it is to run with the profile's own outputs."""
        return [*self.warnings, *risks(self.model, self.model.outputs), *self.advice, *self.about_voice]


def build(profile: Profile, progress: Progress = unseen, *, mute: bool = False) -> Export:
    """Quantise the profile's latest model, or an unadapted one if it has none, into a checked file in memory.

    `progress` follows the making of its sentences. A `mute` one has none, for a caller that only recognises.
    """
    commands, stored = profile.settings.commands, profile.models()
    model = UserModel.load(stored[-1]) if stored else unadapted(profile)
    for command in commands:
        word = model.words.get(command.folder)
        if word is None or not (model.digits if command.digits else word.chains):
            raise ProfileError(f"{command.name!r} is new or changed since Saygo last learned. " + ADAPT)
    stale = [repr(c.name) for c in commands if _is_stale(profile, c, model.words[c.folder], adapted=bool(stored))]
    warnings: list[str] = [f"The model does not have the latest takes or words of {', '.join(stale)}. " + ADAPT]
    board = assemble(model, profile.settings, encoder=model.front_end.graph())
    board = replace(board, owner=profile.identity, adapted=bool(stored), cautions=tuple(cautions(profile, model)))
    if len(board.tables.peaks) > MAX_GAUSSIANS or len(board.tables.node_states) > MAX_NODES:
        raise ProfileError("The commands are too many or too long for one model. Remove or shorten some.")
    board, about_voice = (board, []) if mute else with_speech(board, profile, progress)
    content = board.to_bytes()
    checked = Model.from_bytes(content)  # Never hand over a file that the board would refuse.
    source = stored[-1] if stored else None
    advice = [*too_short(profile.settings, model), *unmarked_movers(checked.control)]
    return Export(content, checked, warnings if stale else [], source, advice, about_voice)


def export(profile: Profile, target: Path, progress: Progress = unseen) -> Export:
    """Build the profile's .saygo file and write it atomically to `target`."""
    check_target(target, "a model", lambda path: beginning(path, len(MAGIC)) == MAGIC)
    result = build(profile, progress)
    write_atomically(target, result.content)
    return result


def is_current(profile: Profile) -> bool:
    """Whether the profile has a model that has learned all its present takes and words."""
    with contextlib.suppress(ModelError, IndexError, KeyError):
        words = UserModel.load(profile.models()[-1]).words
        return not any(_is_stale(profile, c, words[c.folder], adapted=True) for c in profile.settings.commands)
    return False


def _is_stale(profile: Profile, command: CommandSettings, word: Word, *, adapted: bool) -> bool:
    """Whether a command has changed since adaptation. The spelling matters only to one that has no takes."""
    if recordings := profile.recordings(command):
        return not adapted or recordings != word.takes
    return bool(word.takes) or command.say != word.say
