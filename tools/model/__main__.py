"""Build the English base model that ships in the package, with its two verifiers.

    python -m tools.model CORPORA [base verifier sentences] [-o BASE.npz]

tools.corpora prepares the corpora. Run `verifier` after any change to the base model, the copies, the default method or
the measures, and `sentences` after one to the base model, the spotter or device/search/spelling.py. The same command
resumes a build that was interrupted.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

from tools.common.speech import BASE_MODEL_GROUPS, subfolder
from tools.model.sentence_verifier.build import build_sentence_verifier
from tools.model.verifier.build import build_verifier
from trainer.models.base import SHIPPED
from trainer.training.pipeline import TrainingOptions, train

_MAX_BYTES = 5_000_000


def build_base(corpora: Path, path: Path, work: Path) -> None:
    manifests = [corpora / f"{name}.csv" for name in BASE_MODEL_GROUPS]
    train(manifests, path, TrainingOptions(), work=work / "base", keep=True)


STAGES = {"base": build_base, "verifier": build_verifier, "sentences": build_sentence_verifier}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/")
    parser.add_argument("stages", nargs="*", metavar="STAGE", default=list(STAGES))
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED, help="the later stages read and rewrite it")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir()) / "saygo-model", help="needs 16 GB")
    options, started = parser.parse_args(), time.monotonic()
    if not set(options.stages) <= set(STAGES):
        parser.error(f"The stages are: {', '.join(STAGES)}.")
    for stage in options.stages:
        STAGES[stage](subfolder(options.corpora, "train"), options.output, options.work)
    shutil.rmtree(options.work / "base", ignore_errors=True)  # It is large, and was kept only to resume from.
    size = options.output.stat().st_size
    print(f"{size / 1e6:.2f} MB, in {(time.monotonic() - started) / 60:.1f} minutes.")
    if size > _MAX_BYTES:
        raise SystemExit(f"A shipped model may have at most {_MAX_BYTES / 1e6:g} MB.")


if __name__ == "__main__":
    main()
