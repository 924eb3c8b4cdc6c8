"""Print the tables in docs/methods.md: every method on the same speech.

    pip install -e ".[scorers]"
    python -m tools.methods CORPORA WORK_FOLDER [adaptation training] [--jobs N]

`training` builds its own base models from a tenth of the training corpus. The folder keeps them and all results, so
a run can be resumed. Empty it after a change to the trainer or the search.
"""

import argparse
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from tools.methods.conditions import CONDITIONS
from tools.training_cost import thinned
from trainer.evaluation.evaluate import Answers, compared, run_all
from trainer.models.base import SHIPPED, BaseModel
from trainer.training.pipeline import TrainingOptions, train

# Each method, and what it is tested against.
_ADAPTATION = {
    "none": "none",
    "word-map": "none",
    **dict.fromkeys(("default", "whole-word", "map", "mllr-map"), "word-map"),
    **dict.fromkeys(("bi-map", "map-transitions", "map-ti"), "map"),
    **dict.fromkeys(("voice-shift", "phone-map", "vfs", "fmllr", "mllr"), "none"),
    **dict.fromkeys(("mllr-tree", "vtln", "lexical", "rules", "fst-variants", "rerank"), "mllr"),
    **dict.fromkeys(("metamodels", "wfst-base", "wfst"), "mllr"),
    **dict.fromkeys(("phone-pass", "metamodels-pass", "wfst-base-pass", "wfst-pass"), "mllr"),
}
# Each is tested with this adaptation, against the plain base model with the same.
_TRAINING = {"semi-tied": "mllr", "fmllr": "fmllr", "vtln": "vtln", "bmmi": "mllr", "transitions": "mllr", "ti": "mllr"}
_TRAINING_CONDITIONS = ("Plain", "Slurred", "Changed")
# A paper's main comparison: the method, its rival, and the conditions that are nearest to the paper's.
_COMPARISONS = {
    "Saz": ("word-map", "none", ("Slurred", "Substituting")),
    "Sharma": ("bi-map", "map", ("Slurred", "Changed", "Foreign", "Substituting")),
    "Rexeis": ("mllr", "none", ("Slurred", "Substituting")),
    "Rexeis, rules": ("rules", "mllr", ("Substituting", "Substituting, unrecorded")),
    "Caballero, metamodels": ("metamodels-pass", "mllr", ("Substituting", "Substituting, unrecorded")),
    "Caballero, cascade": ("wfst-pass", "mllr", ("Substituting", "Substituting, unrecorded")),
    "Lehr, reranking": ("rerank", "mllr", ("Slurred", "Changed", "Foreign", "Substituting")),
}


def answers(options: argparse.Namespace, base: Path, condition: str, methods: Sequence[str]) -> dict[str, Answers]:
    """For each method, what was said and what was heard."""
    stored = options.work / f"{base.stem}, {condition}.json"
    known = json.loads(stored.read_text()) if stored.exists() else {}
    if missing := [method for method in methods if method not in known]:
        recordings = CONDITIONS[condition].recordings(options.corpora / "eval", options.work)
        protocol = CONDITIONS[condition].protocol
        results = run_all(recordings, BaseModel.load(base), missing, protocol, jobs=options.jobs).values()
        known |= {m: [each for own in results for each in own.answers[m, protocol.takes[0]]] for m in missing}
        stored.write_text(json.dumps(known))
    return dict(known)


def cell(own: Answers, reference: Answers) -> str:
    figures, before = compared(own, reference), compared(reference, reference)["word_error_rate"]
    mark = "" if figures["gillick_cox_p"] >= 0.05 else " ▼" if figures["word_error_rate"] < before else " △"
    return f"{100 * figures['word_error_rate']:.1f}{mark}"


def gain(own: Answers, reference: Answers) -> str:
    """By how many points fewer utterances are wrong, with the 95% interval of the matched pairs."""
    mine, theirs = (np.array([said != heard for said, heard in each], float) for each in (own, reference))
    mean, spread = 100 * (theirs - mine).mean(), 196 * (theirs - mine).std(ddof=1) / np.sqrt(len(mine))
    rates = f"{100 * theirs.mean():.1f} → {100 * mine.mean():.1f}"
    return f"{rates}: {mean:+.1f} ({mean - spread:+.1f} to {mean + spread:+.1f})"


def show(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(*(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)), "", sep="\n", flush=True)


def adaptation(options: argparse.Namespace) -> None:
    found = {name: answers(options, SHIPPED, name, list(_ADAPTATION)) for name in CONDITIONS}
    rows = [["Tests", "", *(str(len(own["none"])) for own in found.values())]]
    for method, rival in _ADAPTATION.items():
        cells = (cell(own[method], own[rival]) for own in found.values())
        rows.append([f"`{method}`", "" if rival == method else rival, *cells])
    show(["Method", "Against", *found], rows)
    rows = []
    for paper, (method, rival, conditions) in _COMPARISONS.items():
        own, theirs = ([each for name in conditions for each in found[name][side]] for side in (method, rival))
        rows.append([paper, f"`{method}` against `{rival}`", "; ".join(conditions), gain(own, theirs)])
    show(["Paper", "Comparison", "Conditions", "Errors, and points gained"], rows)


def training(options: argparse.Namespace) -> None:
    def errors(front_end: str, option: str, method: str) -> Answers:
        base = options.work / f"{front_end}-{option}.npz"
        if not base.exists():
            chosen = TrainingOptions(front_end, methods=() if option == "plain" else (option,))
            tenth = thinned(options.corpora / "train", 10, options.work / "tenth.csv")
            train([tenth], base, chosen, work=options.work / "steps", keep=True, jobs=options.jobs)
        return [each for name in _TRAINING_CONDITIONS for each in answers(options, base, name, [method])[method]]

    rows = []
    for option, method in _TRAINING.items():
        cells = (gain(errors(kind, option, method), errors(kind, "plain", method)) for kind in ("neural", "mfcc"))
        rows.append([f"`{option}`", f"`{method}`", *cells])
    show(["`train --methods`", "Adapted by", "Neural", "MFCC"], rows)


def main() -> None:
    tasks = {"adaptation": adaptation, "training": training}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("work", type=Path)
    parser.add_argument("tasks", nargs="*", metavar="TASK", default=list(tasks))
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one per core)")
    options = parser.parse_args()
    if not set(options.tasks) <= set(tasks):
        parser.error(f"The tasks are: {', '.join(tasks)}.")
    options.work.mkdir(parents=True, exist_ok=True)
    for name in options.tasks:
        tasks[name](options)


if __name__ == "__main__":
    main()
