"""`saygo report`: one printable page on how well a user is understood, and on their voice."""

import datetime
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from trainer.analysis.comparison import Outcome, outcomes
from trainer.analysis.speech import Speech, fisher_ratio, measure_speech
from trainer.analysis.voice import middle
from trainer.common.remedies import ADAPT
from trainer.evaluation.statistics import wilson
from trainer.export.export import build
from trainer.lexicon.phones import EXAMPLES
from trainer.models.adapted import UserModel
from trainer.pages import render
from trainer.profile import curation
from trainer.profile.folder import Profile, day_of
from trainer.settings.table import ProfileError

_ENOUGH_TAKES = 3
_WEAK = 0.7
_MOST_IN_MATRIX = 24
_LEAST_VOWELS = 3


@dataclass(frozen=True)
class Share:
    count: int
    total: int

    @classmethod
    def of(cls, flags: Iterable[bool]) -> "Share":
        counts = Counter(flags)
        return cls(counts[True], counts.total())

    @property
    def value(self) -> float:
        return self.count / max(self.total, 1)

    @property
    def interval(self) -> tuple[float, float]:
        return wilson(self.count, self.total)


def report(profile: Profile) -> str:
    if not profile.models():
        raise ProfileError(f"{profile.path} has not been adapted, so there is nothing to report. " + ADAPT)
    model = UserModel.load(profile.models()[-1])
    results, speech = outcomes(profile, model), measure_speech(profile)
    names = {command.folder: command.name for command in profile.settings.commands}
    by_day, by_command = defaultdict(list), defaultdict(list)
    for path, outcome in results.items():
        by_day[day_of(path)].append(outcome.obeyed)
        by_command[outcome.said].append(outcome)
    days = {day: Share.of(by_day[day]) for day in sorted(by_day)}
    counts = Counter((outcome.said, outcome.heard) for outcome in results.values())
    confused = {key for pair in counts if pair[0] != pair[1] for key in pair}
    shown = [key for key in names if len(names) <= _MOST_IN_MATRIX or key in confused][:_MOST_IN_MATRIX]
    return render.render(
        "report.html",
        user=profile.path.resolve().name,
        today=datetime.date.today(),
        number=int(profile.models()[-1].stem),
        obeyed=Share.of(outcome.obeyed for outcome in results.values()),
        wrong=Share.of(outcome.accepted and not outcome.right for outcome in results.values()),
        advice=_advice(profile, model, by_command, names),
        commands=_commands(profile, by_command, speech),
        matrix=[(names[said], [counts[said, heard] for heard in shown]) for said in shown],
        whole_matrix=len(shown) == len(names),
        days=days,
        trend=_trend(days) if len(days) > 1 else None,
        vowels=[(EXAMPLES[v], len(rows), *np.median(rows, axis=0)) for v, rows in speech.vowels.items()],
        vowel_space=_vowel_space(speech) if speech.vowels else None,
        closest=_closest_vowels(speech),
        scale=curation.GRADES,
    )


def _commands(profile: Profile, by_command: dict[str, list[Outcome]], speech: Speech) -> list[dict[str, Any]]:
    given, rows = curation.grades(profile), []
    for command in profile.settings.commands:
        own, measures = by_command.get(command.folder, []), np.array(speech.takes.get(command.folder, []))
        seconds, pitch, level = measures.reshape(-1, 3).T
        rows.append(
            {
                "name": command.name,
                "takes": len(profile.recordings(command)),
                "first": Share.of(outcome.right for outcome in own),
                "obeyed": Share.of(outcome.obeyed for outcome in own),
                "seconds": middle(seconds),
                "spread": float(seconds.std()) if len(seconds) else None,
                "pitch": middle(pitch),
                "level": middle(level),
                "grades": list(filter(None, (curation.grade_of(given, take) for take in profile.takes(command)))),
            }
        )
    return rows


def _advice(profile: Profile, model: UserModel, results: dict[str, list[Outcome]], names: dict[str, str]) -> list[str]:
    mistakes = Counter(tuple(sorted((o.said, o.heard or ""))) for own in results.values() for o in own if not o.right)
    pairs = dict.fromkeys([*model.alike, *(pair for pair, times in mistakes.items() if times > 1)])
    advice = [f"“{names[a]}” and “{names[b]}” sound alike: rename one." for a, b in pairs if {a, b} <= set(names)]
    few = [c.name for c in profile.settings.commands if len(profile.takes(c)) < _ENOUGH_TAKES and not c.digits]
    if few:
        advice.append(f"Record more takes of {', '.join(f'“{name}”' for name in few)}: each needs {_ENOUGH_TAKES}.")
    for key, own in results.items():
        if names[key] not in few and Share.of(outcome.obeyed for outcome in own).value < _WEAK:
            advice.append(f"“{names[key]}” is often missed: record two more takes, practise it, or use a longer word.")
    try:
        stale = bool(build(profile, mute=True).warnings)
    except ProfileError:
        stale = True
    return advice + ["The takes or commands have changed since the model was made: teach Saygo again."] * stale


def _trend(days: dict[datetime.date, Share]) -> str:
    axes, values = render.plot(7, 2.6), 100 * np.array([[share.value, *share.interval] for share in days.values()]).T
    axes.errorbar(range(len(days)), values[0], np.abs(values[1:] - values[0]), fmt="o-", color=render.ACCENT, capsize=4)
    step = 1 + len(days) // 8
    axes.set_xticks(range(0, len(days), step), [day.isoformat() for day in days][::step])
    axes.set(ylim=(0, 105), xlim=(-0.5, len(days) - 0.5), ylabel="Obeyed, %")
    return render.picture(axes)


def _vowel_space(speech: Speech) -> str:
    axes = render.plot(6, 4)
    for vowel, rows in speech.vowels.items():
        colour = axes.plot(rows[:, 1], rows[:, 0], "o", alpha=0.55, markersize=5)[0].get_color()
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour, "linewidth": 1.5, "alpha": 0.9}
        axes.text(np.median(rows[:, 1]), np.median(rows[:, 0]), EXAMPLES[vowel], ha="center", va="center", bbox=box)
    axes.set(xlabel="F2, Hz (tongue forward ← → back)", ylabel="F1, Hz (mouth open ← → closed)")
    axes.margins(0.12)
    axes.invert_xaxis()
    axes.invert_yaxis()
    return render.picture(axes)


def _closest_vowels(speech: Speech) -> tuple[float, str, str] | None:
    enough = {EXAMPLES[vowel]: rows[:, :2] for vowel, rows in speech.vowels.items() if len(rows) >= _LEAST_VOWELS}
    return min(((fisher_ratio(enough[a], enough[b]), a, b) for a, b in itertools.combinations(enough, 2)), default=None)
