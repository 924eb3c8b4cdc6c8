"""The envelope shared by base models and adapted models: arrays, a JSON description and a version."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from device.errors import ModelError
from device.model.sentence_verifier import SentenceVerifier
from device.model.verifier import Verifier
from trainer.common import archive
from trainer.common.archive import Arrays

VERSION = 3


def pack(kind: str, description: dict[str, Any], arrays: Arrays) -> bytes:
    text = json.dumps({"kind": kind, "version": VERSION, **description})
    return archive.pack({"description": np.frombuffer(text.encode(), np.uint8), **arrays})


@contextlib.contextmanager
def unpacking(path: Path, kind: str, *, remedy: str) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Open a stored model of this `kind`; yield its description and its arrays.

    A part that turns out missing or misshapen inside the block is reported as damage.
    """
    arrays = archive.load(path, remedy=remedy)
    try:
        description = json.loads(arrays["description"].tobytes())
        if description["kind"] != kind:
            raise ModelError(f"{path} is not a Saygo {kind}. " + remedy)
        if description["version"] > VERSION:
            raise ModelError(
                f"{path} has format version {description['version']}, and this Saygo reads up to {VERSION}. "
                "Upgrade Saygo."
            )
        yield description, arrays
    except ModelError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{path} is damaged or is not a Saygo {kind}. " + remedy) from error


def verifier_arrays(verifier: Verifier | None, for_sentences: SentenceVerifier | None) -> Arrays:
    arrays: Arrays = {"verifier": np.frombuffer(verifier.to_bytes(), "<i4")} if verifier else {}
    return arrays | ({"sentence_verifier": np.frombuffer(for_sentences.to_bytes(), np.uint8)} if for_sentences else {})


def verifier_of(arrays: Arrays) -> Verifier | None:
    return Verifier.from_bytes(arrays["verifier"].tobytes()) if "verifier" in arrays else None


def sentence_verifier_of(arrays: Arrays) -> SentenceVerifier | None:
    return SentenceVerifier.from_bytes(arrays["sentence_verifier"].tobytes()) if "sentence_verifier" in arrays else None
