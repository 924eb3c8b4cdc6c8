"""Measure the element F-scores of `saygo retell` from transcripts, Whisper's best path and its confusion networks.

With --work, the recordings and what was heard in them are kept, so a run can be resumed.
"""

import functools
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tools.common.measuring import Bench, Figures, measure, rounded
from tools.research.retelling.recordings import Retelling, read_aloud, synthetic, with_slurring
from trainer.common.edit_distance import edit_distance
from trainer.research.networks import Network, certain, network_of
from trainer.research.recall import TaggingRecipe, carried_tags, score_recall
from trainer.research.retellings import ALTERNATIVES
from trainer.research.transcriber import USUAL_RECOGNISER, Transcriber
from trainer.research.words import words_in

_FOLDS = 3  # One for each voice, so that none both teaches and is tested.
_RESAMPLES = 2000
_RETELLINGS = 18
_RECIPES = {
    "Aligner": TaggingRecipe("aligner"),
    "MaxEnt, aligner's tags": TaggingRecipe("maxent", "aligner"),
    "MaxEnt, given tags": TaggingRecipe("maxent", "given"),
    "MaxEnt, hybrid": TaggingRecipe("maxent", "hybrid"),
    "CRF, aligner's tags": TaggingRecipe("crf", "aligner"),
    "CRF, given tags": TaggingRecipe("crf", "given"),
    "CRF, given tags, IO": TaggingRecipe("crf", "given", bio=False),
    "CRF, hybrid": TaggingRecipe("crf", "hybrid"),
}
_transcriber = functools.cache(Transcriber)

Heard = list[list[str]]  # For each stretch of a recording, its likeliest transcript and then the others.


def heard(retelling: Retelling) -> Heard:
    stored = retelling.path.with_suffix(f".{Path(USUAL_RECOGNISER).name}.json")
    if not stored.exists():
        stored.write_text(json.dumps(list(_transcriber(USUAL_RECOGNISER).transcripts(retelling.audio(), ALTERNATIVES))))
    return list(json.loads(stored.read_text()))


def word_error_rate(retellings: Sequence[Retelling], all_heard: Sequence[Heard]) -> float:
    said = [words_in(each.said) for each in retellings]
    best = [words_in(" ".join(texts[0] for texts in own)) for own in all_heard]
    return 100 * sum(map(edit_distance, said, best)) / sum(map(len, said))


def cross_validated(retellings: Sequence[Retelling], networks: Sequence[Network], recipe: TaggingRecipe) -> np.ndarray:
    """The counts of `tally` for each retelling of one story, by a tagger that learned from the other folds."""
    counts = np.zeros((len(retellings), 3))
    for fold in range(_FOLDS):
        taught = [(each.tagged, networks[n]) for n, each in enumerate(retellings) if n % _FOLDS != fold]
        # As in `saygo retell`, each transcript teaches as text and through its recording.
        examples = [(certain(text.words), text.tags) for text, _ in taught]
        examples += [(own, carried_tags(text, own)) for text, own in taught if own != certain(text.words)]
        found = score_recall(retellings[0].story, networks[fold::_FOLDS], examples, recipe)
        counts[fold::_FOLDS] = list(map(tally, retellings[fold::_FOLDS], found))
    return counts


def each_alone(retellings: Sequence[Retelling], networks: Sequence[Network], recipe: TaggingRecipe) -> np.ndarray:
    """As `cross_validated`, for retellings that each have their own story."""
    pairs = zip(retellings, networks, strict=True)
    return np.array([tally(each, score_recall(each.story, [network], [], recipe)[0]) for each, network in pairs])


def tally(retelling: Retelling, found: np.ndarray) -> tuple[int, int, int]:
    """How many elements were rightly credited, how many were credited, and how many were recalled."""
    truth = np.array(retelling.story.recalled(retelling.tagged.tags))
    return (found & truth).sum(), found.sum(), truth.sum()


def f_score(counts: np.ndarray) -> float:
    right, credited, recalled = counts.sum(axis=0)
    return float(200 * right / (credited + recalled))


def gain(counts: np.ndarray, reference: np.ndarray) -> Figures:
    """The difference in F-score, with its 95% interval from resampling the retellings."""
    draws = np.random.default_rng(0).integers(len(counts), size=(_RESAMPLES, len(counts)))
    low, high = np.quantile([f_score(counts[draw]) - f_score(reference[draw]) for draw in draws], [0.025, 0.975])
    return rounded(points=f_score(counts) - f_score(reference), low=low, high=high)


def scored(retellings: Sequence[Retelling]) -> Figures:
    all_heard = list(map(heard, retellings))
    inputs = {
        "Transcript": [certain(each.tagged.words) for each in retellings],
        "Best path": [[rivals for texts in own for rivals in network_of(texts[:1])] for own in all_heard],
        "Network": [[rivals for texts in own for rivals in network_of(texts)] for own in all_heard],
    }
    everything = np.array([tally(each, np.ones(len(each.story.elements), bool)) for each in retellings])
    figures: Figures = {"word errors": round(word_error_rate(retellings, all_heard), 1), "taggers": {}}
    figures["crediting all"] = round(f_score(everything), 1)
    one_story = all(each.story == retellings[0].story for each in retellings)
    for label, recipe in _RECIPES.items():
        if one_story or recipe.tagger == "aligner":
            score = cross_validated if one_story else each_alone
            counts = {name: score(retellings, networks, recipe) for name, networks in inputs.items()}
            figures["taggers"][label] = {name: round(f_score(own), 1) for name, own in counts.items()}
            figures["taggers"][label]["gain"] = gain(counts["Network"], counts["Best path"])
    return figures


def plain(bench: Bench) -> Figures:
    return scored(synthetic(bench.kept("retellings"), _RETELLINGS))


def slurred(bench: Bench) -> Figures:
    return scored(with_slurring(synthetic(bench.kept("retellings"), _RETELLINGS)))


def read(bench: Bench) -> Figures:
    return scored(read_aloud(bench.kept("retellings"), bench.test_corpora / "talk.csv"))


if __name__ == "__main__":
    measure(__doc__, plain, slurred, read)
