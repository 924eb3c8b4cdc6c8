"""The requests that watch a board, and take what it has heard."""

import contextlib

import flask

from device.model.file import are_strangers
from firmware_bridge.errors import SaygoError
from firmware_bridge.link.frames import Kind
from firmware_bridge.link.messages import malformed, printable
from firmware_bridge.wording import plain
from trainer.board import session
from trainer.board.pull import pull_misses
from trainer.board.setting_up import keep_recent
from trainer.recording.renaming import renamings
from trainer.studio.board_link import board_link
from trainer.studio.context import Json, current_profile, request_fields
from trainer.studio.plain import verdict
from trainer.studio.summary import mark_found, note_call

board_routes = flask.Blueprint("board", __name__)


@board_routes.post("/board/watch")
def watch() -> Json:
    """All that the board hears and holds just now."""
    with board_link(request_fields()) as client:
        status = session.status(client)
        recent = client.ask(Kind.RECENT)["utterances"] if "problems" in status else []  # The first release has neither.
    mark_found(current_profile())
    with contextlib.suppress(KeyError, TypeError):
        for each in recent:
            each["verdict"], each["reason"] = verdict(each)
        return {
            "microphone_db": status["microphone_db"],
            "model": status["model_sha256"] and (status.get("label") or "one that was sent by an earlier Saygo"),
            "previous": status["previous_sha256"] and (status.get("previous_label") or "one with no name"),
            "alarm": status.get("alarm", False),
            "delivered": status.get("alarm_delivered", False),
            "on": status.get("on", []),
            "kept": status["utterances"],
            "problems": [plain(printable(problem)) for problem in session.problems(status)],
            "earlier": [
                [fault["at"][:16].replace("T", " "), plain(fault["detail"])] for fault in session.mended(status)
            ],
            "recent": recent,
        }
    raise malformed()


@board_routes.post("/board/keep")
def keep() -> Json:
    profile, fields = current_profile(), request_fields()
    renamings(profile)  # Notes which word the takes so far were of.
    with board_link(fields) as client:
        keep_recent(client, profile, fields.get("name", str), fields.get("folder", str, "") or None)
    return {}


@board_routes.post("/board/misses")
def fetch_misses() -> Json:
    with board_link(request_fields()) as client:
        keeps = bool(session.status(client).get("keeps_misses"))
        return {"fetched": pull_misses(client, current_profile()), "keeps": keeps}


@board_routes.post("/board/call")
def end_test_call() -> Json:
    """End a test of the call for help. It passes only if an output took it, and the caregiver says that it arrived."""
    profile, fields = current_profile(), request_fields()
    with board_link(fields) as client:
        status = session.status(client)
        if not status.get("alarm") or are_strangers(status.get("owner", ""), profile.identity):
            raise SaygoError("The board is not calling for this user now. Test it again.")
        session.cancel_alarm(client)
    reached = fields.get("reached", bool) and status.get("alarm_delivered") is True
    note_call(profile, reached=reached)
    return {"passed": reached}
