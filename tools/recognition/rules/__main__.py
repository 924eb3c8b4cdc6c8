"""Measure what each rule of the decision buys, by switching it off.

    pip install -e ".[scorers]"
    python -m tools.recognition.rules CORPORA WORK_FOLDER [RULE ...]

The work folder keeps the models and the scenes. Empty it after a change to the trainer or the front end.
"""

import argparse
import contextlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tools.common.speech import subfolder
from tools.recognition.rules.replaying import Player
from tools.recognition.rules.scenes import USERS, replays_of
from tools.recognition.rules.switches import SWITCHES

_ALL_ON = ""

Counts = Counter[tuple[str, str, str]]  # by the rule that is off, the group of scenes, and the outcome


def _measure(options: argparse.Namespace, user: tuple[str, int]) -> Counts:
    counts = Counts()
    for replay in replays_of(subfolder(options.corpora, "eval"), options.work, *user):
        player = Player(replay)
        for rule in (_ALL_ON, *options.rules):
            with SWITCHES.get(rule, contextlib.nullcontext)():
                counts.update({(rule, replay.group, name): n for name, n in player.outcomes().items()})
    return counts


def _bought(counts: Counts, rule: str, groups: list[str]) -> str:
    """The commands that a rule gains, and the false ones that it saves: in all, and in each group where it matters."""
    parts = []
    for outcome, sign, title in (("hit", 1, "gains"), ("false", -1, "saves")):
        changes = {group: sign * (counts[_ALL_ON, group, outcome] - counts[rule, group, outcome]) for group in groups}
        where = ", ".join(f"{group} {change}" for group, change in changes.items() if change)
        parts.append(f"  {title} {sum(changes.values())}  ({where})")
    return "\n".join([rule, *parts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA")
    parser.add_argument("work", type=Path)
    parser.add_argument("rules", nargs="*", metavar="RULE", default=list(SWITCHES), help="(default: all)")
    options, counts = parser.parse_args(), Counts()
    if unknown := set(options.rules) - set(SWITCHES):
        parser.error(f"There is no rule {unknown.pop()!r}. The rules are: {', '.join(SWITCHES)}.")
    options.work.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(2) as pool:
        for own in pool.map(partial(_measure, options), USERS):
            counts.update(own)
    groups = list(dict.fromkeys(group for _, group, _ in counts))
    for outcome in ("wanted", "hit", "false"):
        print(f"{outcome}: {sum(counts[_ALL_ON, group, outcome] for group in groups)}")
    for rule in options.rules:
        print(_bought(counts, rule, groups))


if __name__ == "__main__":
    main()
