"""Train the verifier, and store it in a base model along with the measured rooms that takes are copied into.

    python -m tools.build_verifier CORPORA [--base BASE.npz]

Run it after any change to the base model, the copies, the default method or the measures. The examples are what
the decoder judges, and that depends on the verifier that the base model has. So for one that has none, run it twice.
It resumes from --work, unless the base model or the code has changed.
"""

import argparse
import hashlib
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Memory, Parallel, delayed
from threadpoolctl import threadpool_limits

from device.model.verifier import INPUTS, OUTPUTS, SHIPPED_VERIFIER, Verifier
from device.storage import write_atomically
from tools.speech import load, subfolder
from tools.verifier.examples import Examples, Group, examples_of, scenes_of, takes_of
from tools.verifier.experts import fit_verifier
from tools.verifier.voices import Voice, read_voices
from trainer.adaptation.prepare.cached_extractor import program_digest
from trainer.augmentation.rooms import room_decay
from trainer.corpora.manifest import read_manifest
from trainer.models.base import SHIPPED, BaseModel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("--base", type=Path, default=SHIPPED, help="with the neural front end; it is rewritten")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir()) / "saygo-verifier")
    options = parser.parse_args()
    build_verifier(subfolder(options.corpora, "train"), options.base, options.work)


def build_verifier(corpora: Path, path: Path, work: Path) -> None:
    rooms = tuple(room_decay(load(room)) for room in read_manifest(corpora / "rooms.csv"))
    # Only a model that has a verifier gets the norms that the measures need.
    blank = Verifier(np.zeros(INPUTS, int), np.zeros(INPUTS, int), (np.zeros((len(OUTPUTS), INPUTS + 1), int),))
    base = BaseModel.load(path)
    base = replace(base, rooms=rooms, verifier=base.verifier or blank)
    voices = read_voices(corpora, base)
    gather = Memory(work / cache_key(base), verbose=0).cache(_gather, ignore=["voice", "others", "base"])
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


def cache_key(base: BaseModel) -> str:
    """A digest of all that the examples depend on, besides the corpora."""
    digest = hashlib.sha256(base.to_bytes() + program_digest())
    for source in sorted(Path(__file__).with_name("verifier").glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _gather(seed: int, voice: Voice, others: list[Voice], corpora: Path, base: BaseModel) -> Examples:
    with threadpool_limits(1):
        scenes = scenes_of(voice, others, corpora, base, seed)
        return examples_of(voice, scenes, takes_of(voice, base, seed), base, seed)


if __name__ == "__main__":
    main()
