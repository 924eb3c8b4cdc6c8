"""A perceptron that reranks the best commands by their words, phones, states and durations (Lehr 2014).

Word and phone-pair features are the same for every path through a chain, so they become that chain's cost.
"""

from collections import Counter
from collections.abc import Hashable

from device.model.file import Search
from device.model.tables import SCORE_PER_NAT
from device.search.rerank import feature_keys, n_best
from device.search.scoring import score
from device.search.viterbi import Viterbi
from trainer.adaptation.fit.candidate import Candidate, Fit
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.unadapted import chains_from
from trainer.adaptation.methods.mllr import transformed
from trainer.adaptation.methods.variants import evidence
from trainer.correction import perceptron
from trainer.correction.confusions import align_phones
from trainer.fixed_point.quantise import quantise
from trainer.hmm.chain import Chain
from trainer.lexicon.pronounce import words_of
from trainer.lexicon.rewrite_rules import Pair, learn, pruned, variants
from trainer.models.adapted import UserModel, Word

_COPIES = 6


def _rerank(enrolment: Enrolment) -> Fit:
    chains, fixed = _labelled(enrolment)
    keys = list(chains)
    words = {key: Word(tuple(chains[key])) for key in keys}
    model = UserModel(enrolment.base.front_end, enrolment.projection, enrolment.quiet, enrolment.loop, words)
    tables, search = quantise(model, keys, [False] * len(keys)), Search()
    viterbi, in_order = Viterbi(tables, len(keys), search), [each for key in keys for each in fixed[key]]
    halves: tuple[list[perceptron.NBest], ...] = ([], [])
    takes = [(key, take) for key in keys for take in enrolment.vocabulary[key].takes]
    for number, (key, take) in enumerate(takes if len(tables.node_labels) else ()):
        for frames in (take.frames, *(copy.frames for copy in take.copies[:_COPIES])):
            scores = score(tables, frames)
            viterbi.reset()
            viterbi.advance(scores)
            hypotheses = [
                perceptron.Alternative(
                    in_order[viterbi.chains(command)[0]] + Counter(feature_keys(labels).tolist()),
                    -viterbi.finished[command] / SCORE_PER_NAT,
                    keys[command] != key,
                )
                for command, labels in n_best(scores, tables, search, viterbi).items()
            ]
            halves[number % 2].extend([hypotheses] if hypotheses else [])
    weights = perceptron.train(*halves)
    priced = {
        key: tuple(Chain.of(c, cost=c.cost + perceptron.cost(weights, f)) for c, f in zip(own, fixed[key], strict=True))
        for key, own in chains.items()
    }
    return Fit(dict(priced), reranker={key: weight for key, weight in weights.items() if isinstance(key, int)})


def _labelled(enrolment: Enrolment) -> tuple[dict[str, list[Chain]], dict[str, list[Counter[Hashable]]]]:
    """Each command's chains after MLLR, with a variant by the learned rules, and each chain's fixed features."""
    states, found = transformed(enrolment), evidence(enrolment)
    rules, correct = learn(found.alignments)
    chains = {key: [Chain.of(c) for c in own] for key, own in chains_from(enrolment, states).items() if own}
    fixed = {}
    for key in chains:
        entry = enrolment.vocabulary[key]
        pairs: list[list[Pair]] = [[]]
        if entry.pronunciations:
            usual = entry.pronunciations[0].phones
            changed = list(pruned(variants(usual, rules, correct), relative=0.5))[1:2]
            pronunciations = [*entry.pronunciations, *map(enrolment.base.pronunciation, changed)]
            chains[key] = [
                Chain.of(enrolment.chain(pronunciation, states), labels=pronunciation.states)
                for pronunciation in pronunciations
            ]
            pairs = [align_phones(usual, pronunciation.phones, found.independent) for pronunciation in pronunciations]
        fixed[key] = [perceptron.word_and_phone_features(words_of(entry.text) or [key], own) for own in pairs]
    return chains, fixed


CANDIDATES = (Candidate("rerank", "", _rerank),)
