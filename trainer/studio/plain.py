"""The studio's own words for what the commands and the board say."""

import re
from pathlib import Path

from trainer.adaptation.report import Report
from trainer.profile.folder import Profile, day_of

_PLAINER = (
    (r"Add some with `saygo record` or `saygo import`\.", "Record some first."),
    (r"[Rr]un `saygo adapt`( first| again| in a terminal)?", "teach Saygo again"),
    (r"[Rr]un `saygo flash`( on the laptop)?", "send the model"),
    (r"`saygo board status` says why", "The Send page shows why"),
    (r"Run `saygo board pull`", "Fetch more from the board"),
    (r"in `saygo studio`", "under Takes"),
    (r", or name it with --port or --ssh", ""),
    (r"Choose one with --port, or unplug", "Unplug"),
    (r"(Choose|choose) (one|another) with --(microphone|speaker)", r"\1 \2 under Connect"),
    (r"Set `outputs` in the profile", "Choose one under Connect"),
    (r"Connect ('.*') to a relay, a pin or MQTT", r"Choose what works \1 under Connect"),
    (r"Connect it to a relay, a pin or MQTT", "Choose a relay, a pin or Home Assistant for it under Connect"),
    (r"Connect ('.*') or MQTT", r"Choose what works \1 under Connect"),
    (r"Connect one that takes commands by name, such as MQTT", "Choose Home Assistant or a web address under Connect"),
    (r"the password in SAYGO_MQTT_PASSWORD", "the password"),
    (r"Check user=NAME in the output", "Check the user name"),
    (r"Set SAYGO_WEBHOOK_\w+ to its URL", "Type it under Connect"),
    (r"set silence_minutes = 0", "turn this warning off in Settings"),
    (
        r"Upgrade the board by running its installer again \(docs/board.md\), then flash",
        "Prepare its card again, then send",
    ),
    (r"set moves = true for it, and name its opposite", "tick that in Settings, and choose its opposite"),
    (r"Write webhook:NAME instead, and keep the address on the board", "Remove it under Connect, and type it in there"),
    (r" in profile\.toml", ""),
    (r"Flash (again|the model again|the one you want)", r"Send \1"),
    (
        r"(and|[Tt]hen) (flash again|adapt)\b",
        lambda found: f"{found[1]} {'teach Saygo' if found[2] == 'adapt' else 'send again'}",
    ),
    (r"the last adaptation", "Saygo was last taught"),
    (r"(?<=\. )(teach Saygo|send the model)", lambda found: found[0][0].upper() + found[0][1:]),
)
_DROPPED = {
    "asleep": "Saygo was asleep. Say the wake word first.",
    "too late": "it took too long to recognise. Say it again.",
    "nothing to confirm": "Saygo had not asked anything.",
    "not confirmed": "nobody answered the question.",
    "cancelled": "the answer was no.",
    "said twice": "it was said twice in a row, and counts once.",
    "said before a stop or a fault": "it was said just before a stop. Say it again.",
    "say a direction first": "a direction must come first.",
    "the chair's output is lost": "the chair is not connected.",
    "not completed": "it needs both an action and a thing.",
    "a voice followed it": "a sound came straight after it. Say it again, and then keep quiet.",
    "a voice came just before it": "a sound came just before it. Say it by itself.",
    "not clear enough for a longer step": "a longer step needs a clearer word. Say it again.",
    "it only switches on by name": "that appliance is not switched on again unasked. Say its own command.",
    "stop": "the user said stop.",
    "the alarm": "the user called for help.",
    "a voice": "a sound halted it.",
    "a fault": "something went wrong meanwhile.",
    "cut short": "it was cut short.",
}
_NEAR_MISS = -5.0


def plain(text: str) -> str:
    """A message with its advice to run commands put as what to do in the studio."""
    for pattern, replacement in _PLAINER:
        text = re.sub(pattern, replacement, text)
    return text


def happening(event: str, detail: str) -> str:
    """One of the control's notes as a sentence."""
    if event == "dropped":
        command, _, reason = detail.rpartition(": ")
        return f"“{command}” was not carried out: {_DROPPED.get(reason, f'{reason}.')}"
    sentences = {
        "mode": f"Saygo is {detail}." if detail in ("awake", "asleep") else f"Now in the mode “{detail}”.",
        "move": f"Moving {detail}.",
        "halt": "The step ended." if detail == "the step ended" else f"Halted by {detail}.",
        "on": f"Switched on: {detail}.",
        "off": f"Switched off: {detail}.",
        "confirm": f"Saygo asks before it does “{detail}”.",
        "ask": f"Saygo asks: {detail}",
        "said": f"Said: {detail}",
        "undelivered": f"Did not get through: {detail}.",
        "alarm": {"raised": "Calling for help.", "delivered": "The call was sent."}.get(
            detail, f"The alarm was {detail}."
        ),
        "offer": f"On offer: {detail}.",
        "click": "The switch was worked.",
        "recovered": "It is working again.",
    }
    return sentences.get(event) or plain(detail)


def verdict(command: str | None, accepted: bool, confidence: float, note: list[str] | None) -> tuple[str, str]:
    """What became of an utterance on the board, and why."""
    if not accepted:
        close = command and confidence > _NEAR_MISS
        return (
            "Not understood",
            f"It came close to “{command}”. If it was that, keep it as a take."
            if close
            else "It was like none of the commands.",
        )
    done = note is None or note[0] not in ("dropped", "undelivered")
    return f"Heard “{command}”" if not done else f"Obeyed “{command}”", happening(*note) if note else ""


def lesson(profile: Profile, report: Report) -> list[str]:
    """What an adaptation has to tell, without paths or the names of methods."""
    right, tested = report.held_out
    lines = [f"Saygo has learned from {report.takes} takes."]
    lines += [
        f"In a test on takes that it had not learned from, it picked the right word for {right} of {tested}."
    ] * bool(tested)
    lines += [f"Left out: {_without_paths(profile, line)}" for line in report.left_out]
    lines += [f"Warning: {_without_paths(profile, line)}" for line in report.warnings + report.doubts]
    lines += [f"Warning: “{a}” and “{b}” sound alike. Choose another word for one of them." for a, b in report.alike]
    return lines + [f"One more take would help most for “{report.record_next}”."] * bool(report.record_next)


def _without_paths(profile: Profile, line: str) -> str:
    """Takes go by their place in the list on the Takes page."""
    for command in profile.settings.commands:
        takes: list[Path] = sorted(profile.takes(command), key=lambda path: (day_of(path), path.stat().st_mtime))
        for number, take in enumerate(takes, 1):
            line = line.replace(str(take), f"Take {number} of “{command.name}”")
    return plain(line)
