"""Measure every method on the same speech.

`training` builds its own base models from a tenth of the training corpus. With --work, a run can be resumed.
"""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tools.common.measuring import Bench, Figures, measure, rounded
from tools.cost.training_cost import thinned
from tools.research.methods.conditions import CONDITIONS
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


def answers(bench: Bench, base: Path, condition: str, methods: Sequence[str]) -> dict[str, Answers]:
    """For each method, what was said and what was heard."""
    work = bench.kept("methods")
    stored = work / f"{base.stem}, {condition}.json"
    known = json.loads(stored.read_text()) if stored.exists() else {}
    if missing := [method for method in methods if method not in known]:
        recordings = CONDITIONS[condition].recordings(bench.test_corpora, work)
        protocol = CONDITIONS[condition].protocol
        results = run_all(recordings, BaseModel.load(base), missing, protocol, jobs=-1).values()
        known |= {m: [each for own in results for each in own.answers[m, protocol.takes[0]]] for m in missing}
        stored.write_text(json.dumps(known))
    return dict(known)


def cell(own: Answers, reference: Answers) -> str:
    figures, before = compared(own, reference), compared(reference, reference)["word_error_rate"]
    mark = "" if figures["gillick_cox_p"] >= 0.05 else " ▼" if figures["word_error_rate"] < before else " △"
    return f"{100 * figures['word_error_rate']:.1f}{mark}"


def gain(own: Answers, reference: Answers) -> Figures:
    """By how many points fewer utterances are wrong, with the 95% interval of the matched pairs."""
    mine, theirs = (np.array([said != heard for said, heard in each], float) for each in (own, reference))
    mean, margin = 100 * (theirs - mine).mean(), 196 * (theirs - mine).std(ddof=1) / np.sqrt(len(mine))
    return rounded(of=100 * theirs.mean(), points=mean, low=mean - margin, high=mean + margin)


def adaptation(bench: Bench) -> Figures:
    found = {name: answers(bench, SHIPPED, name, list(_ADAPTATION)) for name in CONDITIONS}
    errors = {
        method: {"against": rival} | {name: cell(own[method], own[rival]) for name, own in found.items()}
        for method, rival in _ADAPTATION.items()
    }
    figures = {"tests": {name: len(own["none"]) for name, own in found.items()}, "errors": errors}
    for paper, (method, rival, conditions) in _COMPARISONS.items():
        own, theirs = ([each for name in conditions for each in found[name][side]] for side in (method, rival))
        figures[paper] = gain(own, theirs)
    return figures


def training(bench: Bench) -> Figures:
    work = bench.kept("methods")

    def errors(front_end: str, option: str, method: str) -> Answers:
        base = work / f"{front_end}-{option}.npz"
        if not base.exists():
            chosen = TrainingOptions(front_end, methods=() if option == "plain" else (option,))
            tenth = thinned(bench.corpora / "train", 10, work / "tenth.csv")
            train([tenth], base, chosen, work=work / "steps", keep=True)
        return [each for name in _TRAINING_CONDITIONS for each in answers(bench, base, name, [method])[method]]

    return {
        option: {"adapted by": method}
        | {kind: gain(errors(kind, option, method), errors(kind, "plain", method)) for kind in ("neural", "mfcc")}
        for option, method in _TRAINING.items()
    }


if __name__ == "__main__":
    measure(__doc__, adaptation, training)
