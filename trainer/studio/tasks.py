"""The studio's long work: the same functions as the commands call, with results for a page."""

import contextlib
import datetime
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from device.errors import ModelError
from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import plain
from trainer.analysis.comparison import Comparison, against_present, compare, go_back
from trainer.board import session
from trainer.board.pull import pull
from trainer.board.release import Release, objections_to_rollback
from trainer.board.room_listening import listen_to_room
from trainer.common.progress import Progress
from trainer.editing.room_teaching import ROOM_SECONDS, VOICE_SECONDS, learn_room, teach_room
from trainer.learning.confirmed import forget_unsupported
from trainer.learning.learn import learn
from trainer.models.adapted import UserModel
from trainer.profile import missed
from trainer.profile.folder import Profile
from trainer.profile.room_file import checked_spectra, forget_room
from trainer.studio.board_link import board_link
from trainer.studio.fields import Fields
from trainer.studio.plain import counted, lesson
from trainer.studio.sentences import render_preview
from trainer.studio.teaching import teach, teach_what_is_new

Result = dict[str, Any]


def _adapt(profile: Profile, _: Fields, progress: Progress) -> Result:
    lines = lesson(profile, teach(profile, progress))
    return {"lines": lines, "comparison": _shown(against_present(profile))}


def _learn(profile: Profile, _: Fields, __: Progress) -> Result:
    return {"lines": [learn(profile)]}


def _compare(profile: Profile, fields: Fields, _: Progress) -> Result:
    models = {int(path.stem): path for path in profile.models()}
    if fields.get("number", int) not in models:
        raise SaygoError("That model is no longer there. Reload the page.")
    return {"lines": [], "comparison": _shown(compare(profile, models[fields.get("number", int)], models[max(models)]))}


def _go_back(profile: Profile, fields: Fields, _: Progress) -> Result:
    number = fields.get("number", int)
    return {
        "lines": [
            f"Model {int(go_back(profile, number).stem)} is a copy of model {number}. Update the board to use it."
        ]
    }


def _update(profile: Profile, fields: Fields, progress: Progress) -> Result:
    """Fetch, teach, check and send."""
    with board_link(fields) as client:
        pulled = pull(client, profile, progress)
    with contextlib.suppress(ModelError, IndexError):
        forget_unsupported(profile, UserModel.load(profile.models()[-1]), datetime.date.today())
    teach_what_is_new(profile, progress)
    result = _flash(profile, fields, progress)
    if "objections" not in result:
        missed.forget_settled(profile)
    if pulled.takes:
        result["lines"].append(f"Saygo has learned {counted(pulled.takes, 'take')} that the user confirmed in use.")
    if pulled.misses:
        result["lines"].append(f"The board had missed {counted(pulled.misses, 'sound')}. See them under Words.")
    return result


def _flash(profile: Profile, fields: Fields, progress: Progress) -> Result:
    """Only a risk to someone holds it back, unless the caregiver has read that very one and sends `despite` it."""
    release, despite = Release.of_folder(profile.path, progress), fields.get("despite", list, [])
    with board_link(fields) as client:
        dangers, chores = (list(map(plain, each)) for each in release.sorted_objections(session.status(client)))
        if any(danger not in despite for danger in dangers) and not fields.get("force", bool, False):
            return {"lines": [], "objections": dangers, "chores": chores}
        release.flash(client, progress)
        return _told("The board is up to date.", session.warnings(client)) | {"chores": chores}


def _cancel_alarm(_: Profile, fields: Fields, __: Progress) -> Result:
    with board_link(fields) as client:
        return _told("The alarm is cancelled." if session.cancel_alarm(client) else "There is no alarm.")


def _roll_back(_: Profile, fields: Fields, __: Progress) -> Result:
    with board_link(fields) as client:
        if (objections := objections_to_rollback(session.status(client))) and not fields.get("force", bool, False):
            return {"lines": [], "objections": list(map(plain, objections))}
        session.roll_back(client)
        return _told("The board runs its earlier model.")


def _pull(profile: Profile, fields: Fields, progress: Progress) -> Result:
    with board_link(fields) as client:
        pulled = pull(client, profile, progress)
        told = f"Fetched {pulled.added} utterances. Review them under All recordings."
        if pulled.takes:
            told += f" The user confirmed {pulled.takes} of them, which are now takes."
        return _told(told, pulled.warnings)


def _hear_room(_: Profile, fields: Fields, progress: Progress) -> Result:
    """The spectra go to the page, and come back with the second step. Nothing is stored before its check."""
    with board_link(fields) as client:
        spectra = learn_room(listen_to_room(client, ROOM_SECONDS, progress))
    return _told("Saygo has heard the room. Now check the user's voice.") | {"spectra": spectra}


def _teach_room(profile: Profile, fields: Fields, progress: Progress) -> Result:
    try:
        spectra = checked_spectra(fields.get("spectra", list))
    except (TypeError, ValueError) as error:
        raise SaygoError("The page sent something that makes no sense. Reload it, and try again.") from error
    with board_link(fields) as client:
        return _told(plain(teach_room(profile, spectra, listen_to_room(client, VOICE_SECONDS, progress))))


def _forget_room(profile: Profile, _: Fields, __: Progress) -> Result:
    forget_room(profile.path)
    return _told("The room's sound is forgotten. Update the board.")


def _told(line: str, warnings: Sequence[str] = ()) -> Result:
    return {"lines": [line, *(f"Warning: {plain(warning)}" for warning in warnings)]}


def _shown(comparison: Comparison | None) -> Result | None:
    if comparison is None:
        return None
    return asdict(comparison) | {"sentence": comparison.sentence(), "by_command": list(comparison.by_command.items())}


TASKS: dict[str, Callable[[Profile, Fields, Progress], Result]] = {
    "adapt": _adapt,
    "learn": _learn,
    "compare": _compare,
    "go-back": _go_back,
    "update": _update,
    "flash": _flash,
    "rollback": _roll_back,
    "pull": _pull,
    "cancel-alarm": _cancel_alarm,
    "hear-room": _hear_room,
    "teach-room": _teach_room,
    "forget-room": _forget_room,
    "voice": render_preview,
}
