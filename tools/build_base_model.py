"""Rebuild the English base model that ships in the package.

    python -m tools.build_base_model CORPORA

Its train/ folder holds the manifests credited in docs/credits.md. Run it again to resume an interrupted build.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from tools.build_verifier import build_verifier
from tools.sentence_verifier.__main__ import build_sentence_verifier
from tools.speech import BASE_MODEL_GROUPS, subfolder
from trainer.cli import main as saygo
from trainer.models.base import SHIPPED

_MAX_BYTES = 5_000_000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED)
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir()) / "saygo-base", help="needs 16 GB")
    options = parser.parse_args()
    corpora, started = subfolder(options.corpora, "train"), time.monotonic()
    manifests = [str(corpora / f"{name}.csv") for name in BASE_MODEL_GROUPS]
    if status := saygo(["train", *manifests, "-o", str(options.output), "--work", str(options.work)]):
        return status
    build_verifier(corpora, options.output, options.work / "verifier")
    build_sentence_verifier(corpora, options.output, options.work / "verifier")
    shutil.rmtree(options.work / "verifier")
    size = options.output.stat().st_size
    print(f"{size / 1e6:.2f} MB (at most {_MAX_BYTES / 1e6:g}), in {(time.monotonic() - started) / 60:.1f} minutes.")
    return int(size > _MAX_BYTES)


if __name__ == "__main__":
    sys.exit(main())
