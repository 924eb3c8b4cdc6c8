"""Which tasks of which scripts the page is made from, and running them so that a run can be resumed."""

import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools.common.measuring import Figures

ROOT = Path(__file__).parents[3]

# A script's tasks run in turn, since they share what they keep. Scripts run side by side.
SCRIPTS = {
    "recognition.home": ("scenes", "habits", "idle"),
    "recognition.acceptance": ("cold", "digits", "own", "stream"),
    "recognition.changed": ("manners", "ways", "urgent", "uneven", "idle", "strict"),
    "control.driving": ("steps", "halts", "cries", "cancels", "course", "intruders", "idle"),
    "recognition.sentences": ("keywords", "short_words", "anywhere", "hesitations", "pairs"),
    "recognition.unrecorded": ("digits", "renamed", "synthetic"),
    "recognition.english": ("children", "obeyed"),
    "teaching.fortnight": ("fortnight",),
    "teaching.mending": ("mending",),
    "teaching.learning": ("unlabelled",),
    "teaching.grouping": ("sorting",),
    "control.own_voice": ("over_speech",),
    "control.intelligibility": ("word_errors",),
    "research.analysis": ("verification", "formants"),
    "research.sentence_practice": ("finding",),
    "research.methods": ("adaptation", "training"),
    "research.retelling": ("plain", "slurred", "read"),
}
# These measure time, so each has the machine to itself.
TIMED_SCRIPTS = {
    "control.stop_times": ("stopping",),
    "cost.whole_process": ("listening",),
    "cost.benchmark": ("peers", "adapting", "compiling"),
    "cost.link_trials": ("flashing",),
}


def name_of(script: str, task: str = "") -> str:
    """As `home.scenes`, or with no task, `home`."""
    return f"{script.rpartition('.')[2]}.{task}".rstrip(".")


NAMES = [name_of(script, task) for script, tasks in (SCRIPTS | TIMED_SCRIPTS).items() for task in tasks]


def code_digest(root: Path = ROOT) -> str:
    """A digest of all that the figures depend on in Saygo, edits that are not committed included."""
    listing = ["git", "-C", str(root), "ls-files", "--cached", "--others", "--exclude-standard", "-z"]
    listing += ["device", "firmware_bridge", "trainer", ":!trainer/studio"]
    digest = hashlib.sha256()
    for name in sorted(set(subprocess.check_output(listing, text=True).split("\0"))):
        if (root / name).is_file():
            digest.update(name.encode() + hashlib.sha256((root / name).read_bytes()).digest())
    return digest.hexdigest()[:12]


class Measurements:
    """The figures of one state of the code, as a JSON file for each task."""

    def __init__(self, corpora: Path, folder: Path) -> None:
        self._corpora, self._folder = corpora.resolve(), folder.resolve()
        self._folder.mkdir(parents=True, exist_ok=True)

    def stored(self) -> dict[str, Figures]:
        return {name: json.loads(self._path(name).read_text()) for name in NAMES if self._path(name).exists()}

    def complete(self, wanted: Collection[str]) -> None:
        """Run the wanted scripts' tasks that have no figures yet. One that fails does not stop the others."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(self._run, [script for script in SCRIPTS if name_of(script) in wanted]))
        for script in TIMED_SCRIPTS:
            if name_of(script) in wanted:
                self._run(script)

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.json"

    def _run(self, script: str) -> None:
        for task in (SCRIPTS | TIMED_SCRIPTS)[script]:
            if (path := self._path(name := name_of(script, task))).exists():
                continue
            command = [sys.executable, "-m", f"tools.{script}", str(self._corpora), task]
            command += ["--work", str(self._folder / "work"), "--json", str(path)]
            threads = {} if script in TIMED_SCRIPTS else {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            began = time.monotonic()
            with path.with_suffix(".log").open("w") as log:
                done = subprocess.run(command, stdout=log, stderr=log, cwd=ROOT, env=os.environ | threads)
            outcome = f"FAILED; see {log.name}" if done.returncode else f"{(time.monotonic() - began) / 60:.1f} minutes"
            print(f"{name}: {outcome}", flush=True)
