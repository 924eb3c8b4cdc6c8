"""One module for each way to adapt. A new one needs only its name here."""

import importlib

from trainer.adaptation.method import Candidate

# The first candidate is used unless held-out takes show another to be clearly better.
_MODULES = (
    "word_map",
    "unadapted",
    "map",
    "mllr",
    "bi_map",
    "phone_map",
    "transitions",
    "fmllr",
    "vtln",
    "lexical",
    "rules",
    "fst_variants",
    "metamodels",
    "wfst",
    "rerank",
)

CANDIDATES: tuple[Candidate, ...] = tuple(
    candidate for name in _MODULES for candidate in importlib.import_module(f"{__name__}.{name}").CANDIDATES
)
METHODS = tuple(dict.fromkeys(candidate.method for candidate in CANDIDATES))
