"""Trains the sentence verifier on read talk, and stores it in a base model that has the neural front end."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from device.model.sentence_verifier import SentenceVerifier
from device.storage import write_atomically
from tools.model.caching import memory_for
from tools.model.sentence_verifier.network import STEPS, fit_network, quantised
from tools.model.sentence_verifier.talk import Sentence, read_sentences
from tools.model.sentence_verifier.weighing import examples_of, fit_weights
from trainer.corpora.manifest import read_manifest
from trainer.models.base import BaseModel

_HELD_OUT = 6  # One reader in so many is kept from the network, to fit the weights.
_SHARD = 240


def build_sentence_verifier(corpora: Path, path: Path, work: Path) -> None:
    base, recordings = replace(BaseModel.load(path), sentence_verifier=None), read_manifest(corpora / "talk.csv")
    read = memory_for(base, work).cache(read_sentences, ignore=["base"])
    tasks = (
        delayed(read)(recordings[first : first + _SHARD], base, first) for first in range(0, len(recordings), _SHARD)
    )
    sentences = [sentence for shard in Parallel(-1, verbose=5, max_nbytes=None)(tasks) for sentence in shard]
    write_atomically(path, replace(base, sentence_verifier=fit_sentence_verifier(sentences, base, STEPS)).to_bytes())
    print(f"Trained on {len(sentences)} sentences.")


def fit_sentence_verifier(sentences: Sequence[Sentence], base: BaseModel, steps: int) -> SentenceVerifier:
    readers = sorted({sentence.speaker for sentence in sentences})[::_HELD_OUT]
    held_out = [sentence for sentence in sentences if sentence.speaker in readers]
    speech = [version for sentence in sentences if sentence.speaker not in readers for version in sentence.versions]
    with threadpool_limits(1):
        layers = quantised(fit_network(speech, int(base.tying.max()) + 1, steps))
        return SentenceVerifier(layers, fit_weights(examples_of(held_out, layers, base), held_out, base))
