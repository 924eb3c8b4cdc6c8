"""Trains the verifier, and stores it in a base model along with the measured rooms that takes are copied into."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from device.model.verifier import INPUTS, OUTPUTS, SHIPPED_VERIFIER, Verifier
from device.storage import write_atomically
from tools.common.speech import load
from tools.model.caching import memory_for
from tools.model.verifier.examples import Examples, Group, examples_of, scenes_of, takes_of
from tools.model.verifier.experts import fit_verifier
from tools.model.verifier.voices import Voice, read_voices
from trainer.augmentation.rooms import room_decay
from trainer.corpora.manifest import read_manifest
from trainer.models.base import SHIPPED, BaseModel


def build_verifier(corpora: Path, path: Path, work: Path) -> None:
    """What the decoder looks at twice depends on the verifier that it has, so a model with none takes two rounds."""
    if BaseModel.load(path).verifier is None:
        _round(corpora, path, work)
    _round(corpora, path, work)


def _round(corpora: Path, path: Path, work: Path) -> None:
    rooms = tuple(room_decay(load(room)) for room in read_manifest(corpora / "rooms.csv"))
    # Only a model that has a verifier gets the norms that the measures need.
    blank = Verifier(np.zeros(INPUTS, int), np.zeros(INPUTS, int), (np.zeros((len(OUTPUTS), INPUTS + 1), int),))
    base = BaseModel.load(path)
    base = replace(base, rooms=rooms, verifier=base.verifier or blank)
    voices = read_voices(corpora, base)
    gather = memory_for(base, work).cache(_gather, ignore=["voice", "others", "base"])
    tasks = (
        delayed(gather)(seed, voice, [v for v in voices if v is not voice and v.corpus == voice.corpus], corpora, base)
        for seed, voice in enumerate(voices)
    )
    parts: list[Examples] = Parallel(-1, verbose=5, max_nbytes=None)(tasks)
    measures = np.array([row for part in parts for row in part.measures])
    groups = [group for part in parts for group in part.groups]
    sources = [voice.corpus for voice, part in zip(voices, parts, strict=True) for _ in part.groups]
    with threadpool_limits(1):
        verifier = fit_verifier(measures, groups, sources, sum((part.chances for part in parts), Counter[Group]()))
    write_atomically(path, replace(base, verifier=verifier).to_bytes())
    if path.resolve() == SHIPPED.resolve():
        write_atomically(SHIPPED_VERIFIER, verifier.to_bytes())
    print(f"Trained on {len(groups)} matches from {len(voices)} voices.")


def _gather(seed: int, voice: Voice, others: list[Voice], corpora: Path, base: BaseModel) -> Examples:
    with threadpool_limits(1):
        scenes = scenes_of(voice, others, corpora, base, seed)
        return examples_of(voice, scenes, takes_of(voice, base, seed), base, seed)
