"""Fetch the public corpora, and write the recordings that the shipped model was trained on to CORPORA/train.

    python -m tools.corpora CORPORA

The archives take over 10 GB. The same command resumes, and takes any archive that was saved by hand.
"""

import argparse
import sys
from pathlib import Path

from device.errors import exit_status
from tools.corpora.preparing import prepare, shipped_subsets


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA")
    parser.add_argument("--downloads", type=Path, help="where the archives are kept (default: CORPORA/downloads)")
    options = parser.parse_args()
    downloads = options.downloads or options.corpora / "downloads"
    return exit_status("tools.corpora", lambda: prepare(options.corpora / "train", downloads, shipped_subsets()))


if __name__ == "__main__":
    sys.exit(main())
