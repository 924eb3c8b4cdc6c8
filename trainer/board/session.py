"""Flashing a board, asking after it and rolling it back."""

import contextlib
import hashlib
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from device.model import container
from device.service.health import CHOOSE_OUTPUT, trouble_of
from device.service.upload import piece_digest
from firmware_bridge.errors import LinkError
from firmware_bridge.link import messages
from firmware_bridge.link.client import Client
from firmware_bridge.link.discovery import find_board
from firmware_bridge.link.frames import Kind
from firmware_bridge.link.messages import CHUNK, malformed, typed
from firmware_bridge.link.wires import SerialWire, SshWire
from firmware_bridge.wording import Worded
from trainer.common.progress import Progress, unseen

_POLL_SECONDS = 0.1
_CHECK_SECONDS = 660  # A little over the board's own limit.
_START_SECONDS = 120
_OUTPUT_SECONDS = 4
_NO_AUDIO = "The board gets no audio. Plug its microphone in."
_SEE_STATUS = Worded("`saygo board status` says why.", "The Board page shows why.")


@contextlib.contextmanager
def connected(port: str | None = None, ssh: str | None = None) -> Iterator[Client]:
    """Connect to a board by serial port or SSH. With neither given, the board is looked for."""
    with contextlib.closing(Client(SshWire(ssh) if ssh is not None else SerialWire(port or find_board()))) as client:
        yield client


def status(client: Client) -> dict[str, Any]:
    """The board's status. Its messages get back the plain wording that was sent beside them."""
    now = client.ask(Kind.STATUS)
    with contextlib.suppress(KeyError, TypeError, ValueError):  # An older board sends none.
        worded = {text: Worded(text, plain) for text, plain in now.pop("plain")}
        now["problems"] = [worded.get(problem, problem) for problem in now["problems"]]
        for key, entries in (("detail", now["faults"]), ("trouble", now["outputs"])):
            for entry in entries:
                entry[key] = worded.get(entry[key], entry[key])
    return now


def flash(client: Client, content: bytes, progress: Progress = unseen, label: str = "") -> int:
    """Send a model to the board and wait until it runs; return the number of bytes sent."""
    readable = typed(status(client).get("model_format", 1), int)  # The first release did not say.
    if container.version_of(content) > readable:
        raise LinkError(
            "The board's Saygo is too old for this model, so nothing was sent and it goes on as before. "
            + Worded(
                "Upgrade the board by running its installer again (docs/troubleshooting.md), then flash.",
                "Prepare its card again, then send.",
            )
        )
    digest = hashlib.sha256(content).digest()
    pieces = [[piece_digest(piece), len(piece)] for piece in container.pieces(content)]
    spans = typed(client.ask(Kind.BEGIN, sha256=digest.hex(), pieces=pieces).get("missing"), list)
    if any(len(typed(s, list)) != 2 or not 0 <= typed(s[0], int) < typed(s[1], int) <= len(content) for s in spans):
        raise malformed()

    def chunk(start: int, end: int, size: int) -> bytes:
        return CHUNK.pack(digest, start) + content[start : min(start + size, end)]

    sent, total = 0, sum(end - start for start, end in spans)
    for start, end in spans:
        while start < end:
            progress(sent, total)
            reached = typed(messages.decode(client.exchange(Kind.DATA, partial(chunk, start, end))).get("end"), int)
            if not start < reached <= end:
                raise malformed()
            sent, start = sent + reached - start, reached
    progress(sent, total)
    if not _wait(lambda: client.ask(Kind.COMMIT, sha256=digest.hex(), label=label).get("done"), _CHECK_SECONDS):
        raise LinkError("The board never finished checking the model. Restart it, and send again.")
    _wait_until_running(client, digest.hex())
    return sent


def roll_back(client: Client) -> str:
    """Return the board to its previous model; return that model's SHA-256 digest."""
    previous = status(client).get("previous_sha256")
    if previous is None:
        raise LinkError("The board has no earlier model. Send the one you want.")
    client.ask(Kind.ROLLBACK, sha256=previous)
    _wait_until_running(client, previous)
    return previous


def cancel_alarm(client: Client) -> bool:
    """Cancel the board's alarm; return whether there was one."""
    if not status(client).get("alarm"):
        return False
    client.ask(Kind.CANCEL_ALARM)
    if not _wait(lambda: not status(client)["alarm"], _START_SECONDS):
        raise LinkError("The board's alarm goes on. The user may be calling again: go and see.")
    return True


def warnings(client: Client) -> list[str]:
    """Warnings about the board's outputs and microphone. Outputs get a moment to open."""
    _wait(lambda: all(output["working"] for output in status(client)["outputs"]), _OUTPUT_SECONDS)
    now = status(client)
    found = [trouble_of(output) for output in now["outputs"] if not output["working"]]
    if not now["outputs"]:
        found.append("The board has no output, so it only logs commands. " + CHOOSE_OUTPUT)
    if now["microphone_db"] is None and not _wait(lambda: status(client)["microphone_db"] is not None, 0.5):
        found.append(_NO_AUDIO)
    return [messages.printable(warning) for warning in found]


def status_rows(now: dict[str, Any]) -> list[tuple[str, str]]:
    names = ", ".join(now["commands"]) + (", ..." if len(now["commands"]) < now["command_count"] else "")
    state = "" if now["running"] else ", not running"
    outputs = [f"{output['output']} ({'working' if output['working'] else 'LOST'})" for output in now["outputs"]]
    model = now.get("label") or (now["model_sha256"] or "")[:12]
    rows = {"ALARM": "The user has called for help."} if now.get("alarm") else {}
    rows |= {
        "Model": f"{model}{state}: {names}" if model else "none; run `saygo flash`",
        "Previous": now.get("previous_label") or (now["previous_sha256"] or "none")[:12],
        "Microphone": "no audio" if now["microphone_db"] is None else f"{now['microphone_db']:.0f} dB (0 is loudest)",
        "Last heard": _last_heard(now.get("last_heard")),
        "Outputs": ", ".join(outputs) or "none",
        "Switched on": ", ".join(now.get("on", ["not known"])) or "nothing",
        "Load": f"{now['load_percent']}% of a core",
        "Utterances": f"{now['utterances']} to pull",
        "Saygo": str(now["version"]),
    }
    troubles = [("Problem", problem) for problem in problems(now)] or [("Problems", "none")]
    troubles += [("Earlier", f"{fault['at'][:19].replace('T', ' ')}: {fault['detail']}") for fault in mended(now)]
    return [(name, messages.printable(text)) for name, text in [*rows.items(), *troubles]]


def _last_heard(heard: dict[str, Any] | None) -> str:
    if not heard:
        return "nothing"
    outcome = "accepted" if heard["accepted"] else f"rejected, reason: {heard['reason']}"
    return f"{heard['command'] or 'no command'}, {heard['ago']:.0f} s ago, {outcome}"


def problems(now: dict[str, Any]) -> list[str]:
    """What is wrong with the board at present. The first release did not say, so its status is read for that."""
    if "problems" in now:
        return now["problems"]
    lost = [trouble_of(output) for output in now["outputs"] if not output["working"]]
    return [*lost, _NO_AUDIO] if now["microphone_db"] is None else lost


def mended(now: dict[str, Any]) -> list[dict[str, str]]:
    """The board's recent faults that are over."""
    return [fault for fault in now["faults"] if not any(each.startswith(fault["detail"]) for each in problems(now))]


def _wait_until_running(client: Client, sha256: str) -> None:
    def settled() -> bool:
        now = status(client)
        if now.get("model_sha256") != sha256:
            raise LinkError("The board went back to another model. " + _SEE_STATUS)
        return bool(now.get("running"))

    if not _wait(settled, _START_SECONDS):
        raise LinkError("The board has the model but does not start it. " + _SEE_STATUS)


def _wait(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True
