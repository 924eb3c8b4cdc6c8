"""What is unsafe or unsound about a model, in words for the caregiver. They travel with it, to be read at a flash."""

from collections.abc import Iterator

from device.model.actions import URGENT
from trainer.fixed_point.assemble import effective_sensitivity
from trainer.models.adapted import UserModel
from trainer.profile.folder import Profile
from trainer.recording.renaming import renamings
from trainer.remote.teaching import lacking
from trainer.settings.settings import CommandSettings

_LEAST_OBEYED = 0.8


def cautions(profile: Profile, model: UserModel) -> Iterator[str]:
    """Yield a sentence for each risk in the model or the settings, such as a stop command that is hard to trigger."""
    control, commands = profile.settings.control, profile.settings.commands
    vital = [command for command in commands if command.rule.action in ("move", *URGENT)]
    if bare := [repr(command.name) for command in vital if not model.words[command.folder].takes]:
        yield (
            f"Saygo has learned no takes of {', '.join(bare)}, so it may miss the user and obey other people. "
            "Record three of each, and let Saygo learn them."
        )
    for command in vital:
        if command.rule.action in URGENT and model.words[command.folder].takes:
            yield from _hard_to_trigger(command, profile, model)
    if control.steps.enabled and control.has("move") and control.steps.calibrated_for != control.speeds:
        yield (
            "The steps have not been measured on this chair at these speeds, so they may be longer than the profile "
            "says. Try them first in an open space, and calibrate the chair."
        )
    yield from model.doubts
    yield from (renaming.warning for renaming in renamings(profile))
    yield from (_unused(name) for name in control.unused_appliances if control.appliance(name).moves)
    yield from chores(profile)


def chores(profile: Profile) -> Iterator[str]:
    """Those of the `cautions` that can hurt nobody."""
    control = profile.settings.control
    if buttons := lacking(profile):
        yield f"Saygo does not know these buttons of the remote: {', '.join(buttons)}. Learn or import them."
    yield from (_unused(name) for name in control.unused_appliances if not control.appliance(name).moves)


def _unused(appliance: str) -> str:
    return f"There are settings for the appliance {appliance!r}, which no command switches. Check its name."


def _hard_to_trigger(command: CommandSettings, profile: Profile, model: UserModel) -> Iterator[str]:
    word, name = model.words[command.folder], repr(command.name)
    results = list(filter(None, (model.result_of(f"{command.folder}/{take}") for take in word.takes)))
    obeyed = sum(
        each.heard == command.folder and each.strength > word.threshold - effective_sensitivity(command)
        for each in results
    )
    names = {each.folder: each.name for each in profile.settings.commands}
    rivals = [names[key] for pair in model.alike if command.folder in pair for key in pair if key in names]
    if not results:
        yield f"{name} has too few good takes to be tested. Record three, and let Saygo learn them."
    elif obeyed < _LEAST_OBEYED * len(results):
        yield (
            f"{name} is hard to trigger: in a test, only {obeyed} of its {len(results)} takes were obeyed. "
            "Record it again, or choose a word that is easier for the user."
        )
    elif rival := next((rival for rival in rivals if rival != command.name), None):
        yield f"{name} may be hard to trigger, since it sounds like {rival!r}. Choose another word for one of them."
