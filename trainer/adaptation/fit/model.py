"""One method fitted to one enrolment, as a model with no thresholds yet."""

from dataclasses import replace

import numpy as np

from trainer.adaptation.fit.candidate import Candidate
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.norms import with_norms
from trainer.hmm.mixtures import any_of
from trainer.models.adapted import UserModel, Word


def fit_model(enrolment: Enrolment, candidate: Candidate) -> UserModel:
    """Fit `candidate` to the enrolment; return a model with norms for any verifier, but no thresholds."""
    fitted, projection, quiet = candidate.fit(enrolment), enrolment.projection, enrolment.quiet
    if fitted.transform:
        matrix, offset = fitted.transform
        projection, quiet = projection.then(matrix, offset), quiet @ matrix + offset
    base, loop, words = enrolment.base, enrolment.loop, {}
    for key, chains in fitted.chains.items():
        if chains and base.verifier:
            chains = with_norms(chains, enrolment.vocabulary[key].takes, projection, any_of(np.vstack((quiet, loop))))
        if chains:
            words[key] = Word(chains, allowance=fitted.allowances.get(key, 0.0), spellings=_spellings(enrolment, key))
    model = UserModel(base.front_end, projection, quiet, loop, words, verifier=base.verifier)
    for_sentences = base.sentence_verifier if any(word.spellings for word in words.values()) else None
    return replace(model, method=str(candidate), reranker=fitted.reranker, sentence_verifier=for_sentences)


def _spellings(enrolment: Enrolment, key: str) -> tuple[tuple[int, ...], ...]:
    """What the sentence verifier is to judge a command by. One with takes may sound nothing like its spelling."""
    base, entry = enrolment.base, enrolment.vocabulary[key]
    if entry.takes or not base.sentence_verifier:
        return ()
    tied = base.tied_states()
    return tuple(tuple(tied[pronunciation.states].tolist()) for pronunciation in entry.pronunciations)
