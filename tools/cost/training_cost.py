"""Time `saygo train` on a local Dask cluster of two workers, and watch its memory.

python -m tools.cost.training_cost CORPORA -o BASE [--every 10] [--front-end mfcc]
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from distributed import LocalCluster

from tools.common.speech import BASE_MODEL_GROUPS, subfolder, write_manifest
from trainer.corpora.manifest import read_manifest


def thinned(corpora: Path, every: int, target: Path) -> Path:
    """One manifest of every so-manyth recording that the base model learns from."""
    groups = (read_manifest(corpora / f"{name}.csv")[::every] for name in BASE_MODEL_GROUPS)
    write_manifest(target, [(str(each.path), each.speaker, each.text) for group in groups for each in group])
    return target


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("--every", type=int, default=1)
    options, passed_on = parser.parse_known_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as cluster,
    ):
        manifest = thinned(subfolder(options.corpora, "train"), options.every, Path(folder, "corpus.csv"))
        command = [str(Path(sys.executable).with_name("saygo")), "train", str(manifest), "--work", f"{folder}/work"]
        began, peaks = time.monotonic(), {"trainer": 0, "worker": 0}
        trainer = subprocess.Popen([*command, "--scheduler", cluster.scheduler_address, *passed_on])
        while trainer.poll() is None:
            for process in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    role = "trainer" if process.pid == trainer.pid else "worker"
                    peaks[role] = max(peaks[role], process.memory_info().rss)
            time.sleep(0.2)
    print(
        f"{time.monotonic() - began:.0f} s; peak memory",
        *(f"of a {r}: {size / 1e6:.0f} MB" for r, size in peaks.items()),
    )
    return trainer.returncode


if __name__ == "__main__":
    sys.exit(main())
