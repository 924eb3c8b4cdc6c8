"""The papers' methods, kept to compare with the default recipe and to challenge it. One module each."""

import importlib

from trainer.adaptation.fit.candidate import Candidate

# A new one needs only its name here.
_MODULES = (
    "map",
    "mllr",
    "bi_map",
    "phone_map",
    "vfs",
    "map_transitions",
    "fmllr",
    "vtln",
    "lexical",
    "rule_variants",
    "fst_variants",
    "metamodel_variants",
    "wfst",
    "perceptron_rerank",
)

CANDIDATES: tuple[Candidate, ...] = tuple(
    candidate for name in _MODULES for candidate in importlib.import_module(f"{__name__}.{name}").CANDIDATES
)
