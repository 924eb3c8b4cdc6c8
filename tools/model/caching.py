"""Keeps the examples that the verifiers learn from, so that a build can resume."""

import hashlib
from pathlib import Path

from joblib import Memory

from trainer.adaptation.prepare.cached_extractor import program_digest
from trainer.models.base import BaseModel


def memory_for(base: BaseModel, work: Path) -> Memory:
    return Memory(work / cache_key(base), verbose=0)


def cache_key(base: BaseModel) -> str:
    """A digest of all that the examples depend on, besides the corpora."""
    digest = hashlib.sha256(base.to_bytes() + program_digest())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
