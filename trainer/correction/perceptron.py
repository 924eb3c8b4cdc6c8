"""The averaged perceptron over N-best lists (Lehr 2014). Costs are lower for better hypotheses."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from trainer.lexicon.rewrite_rules import Pair

Weights = Mapping[Hashable, float]

SHARES = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)  # Of the recogniser's own cost. On a tie the first wins.
_MOST_EPOCHS = 20
_PATIENCE = 5


@dataclass(frozen=True, eq=False)
class Alternative:
    features: Counter[Hashable]
    cost: float  # the recogniser's, in nats
    errors: int


NBest = Sequence[Alternative]


def n_gram_features(family: str, tokens: Sequence[Hashable]) -> Counter[Hashable]:
    """Counts of the tokens' unigrams and bigrams, with None marking the two ends."""
    return Counter(
        [*((family, t) for t in tokens), *((family, *two) for two in itertools.pairwise([None, *tokens, None]))]
    )


def word_and_phone_features(words: Sequence[str], pairs: Sequence[Pair]) -> Counter[Hashable]:
    return n_gram_features("word", words) + n_gram_features("phone pair", pairs)


def cost(weights: Weights, features: Counter[Hashable]) -> float:
    """The perceptron's cost of a hypothesis: the dot product of the weights and its features."""
    return sum(weights.get(feature, 0) * times for feature, times in features.items())


def pick(weights: Weights, hypotheses: NBest, share: float) -> Alternative:
    """The cheapest hypothesis, weighing the recogniser's cost by `share` and the perceptron's by the rest."""
    return min(hypotheses, key=lambda each: share * each.cost + (1 - share) * cost(weights, each.features))


def correction(weights: Weights, hypotheses: NBest, share: float) -> dict[Hashable, float]:
    """The perceptron's weight update for one N-best list; empty if the pick is as good as the oracle."""
    picked, oracle = pick(weights, hypotheses, share), min(hypotheses, key=lambda each: (each.errors, each.cost))
    features = picked.features | oracle.features if picked.errors > oracle.errors else ()
    return {feature: picked.features[feature] - oracle.features[feature] for feature in features}


def epochs(lists: Sequence[NBest], share: float) -> Iterator[Weights]:
    """Train without end, yielding after each epoch the weights averaged over every step so far."""
    weights: dict[Hashable, float] = defaultdict(float)
    lateness: dict[Hashable, float] = defaultdict(float)  # Each change, times the steps that went without it.
    steps = 0
    while lists:
        for hypotheses in lists:
            for feature, change in correction(weights, hypotheses, share).items():
                weights[feature] += change
                lateness[feature] += steps * change
            steps += 1
        yield {feature: weight - lateness[feature] / steps for feature, weight in weights.items()}


def train(first: Sequence[NBest], second: Sequence[NBest]) -> Weights:
    """Train feature costs to add to the recogniser's.

    Each half is held out in turn, to choose the share and the epochs.
    """
    errors: dict[tuple[float, int], int] = {(1.0, 0): sum(pick({}, each, 1).errors for each in (*first, *second))}
    for share in SHARES[1:]:
        own: list[int] = []
        for halves in itertools.islice(zip(epochs(first, share), epochs(second, share), strict=False), _MOST_EPOCHS):
            tested = zip(halves, (second, first), strict=True)
            own.append(sum(pick(weights, each, share).errors for weights, lists in tested for each in lists))
            errors[share, len(own)] = own[-1]
            if len(own) - own.index(min(own)) > _PATIENCE:
                break
    share, count = min(errors, key=errors.__getitem__)
    weights = next(itertools.islice(epochs([*first, *second], share), count - 1, None)) if count else {}
    return {feature: weight * (1 - share) / share for feature, weight in weights.items() if weight}
