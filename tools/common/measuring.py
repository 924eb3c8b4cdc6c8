"""The command line that every measuring script has, and what it hands to each task."""

import argparse
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, SupportsFloat

import numpy as np

from device.storage import write_atomically
from tools.common.speech import subfolder

BIN = Path(sys.executable).parent

Figures = dict[str, Any]  # By name. Each value can be written as JSON.
Tally = dict[str, list[float]]  # By name, a flag or a value for each trial.


@dataclass(frozen=True)
class Bench:
    corpora: Path  # holds train/ and eval/
    work: Path  # is kept between runs, and may be shared by scripts
    scratch: Path
    speakers: int = 10
    programs: Path = BIN

    @property
    def test_corpora(self) -> Path:
        return subfolder(self.corpora, "eval")

    def kept(self, name: str) -> Path:
        """A folder for what a later run can use again."""
        (self.work / name).mkdir(parents=True, exist_ok=True)
        return self.work / name


Task = Callable[[Bench], Figures]


def measure(description: str | None, *tasks: Task, **named: Task) -> None:
    """Run those of the tasks that the command line names, and print their figures. Each goes by its function's name."""
    by_name = {task.__name__: task for task in tasks} | named
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"any of: {', '.join(by_name)} (default: all)")
    parser.add_argument("--work", type=Path, help="keep models here and reuse them; empty it after a change to Saygo")
    parser.add_argument("--speakers", type=int, default=Bench.speakers, help="of each corpus; fewer for a quick look")
    parser.add_argument("--bin", type=Path, default=BIN, help="holds the saygo and saygo-device that scorers call")
    parser.add_argument("--json", type=Path, help="also write the figures here")
    options, figures = parser.parse_args(), {}
    if unknown := set(options.tasks) - set(by_name):
        parser.error(f"There is no task {unknown.pop()!r}. The tasks are: {', '.join(by_name)}.")
    if not options.corpora.is_dir():
        parser.error(f"{options.corpora} is no folder. CONTRIBUTING.md says what the corpora are.")
    with tempfile.TemporaryDirectory() as scratch:
        work = (options.work or Path(scratch, "work")).resolve()
        bench = Bench(options.corpora.resolve(), work, Path(scratch), options.speakers, options.bin.resolve())
        for name in options.tasks or by_name:
            for figure, value in by_name[name](bench).items():
                figures[figure] = value
                print(f"{figure:56} {value}", flush=True)
    if options.json:
        write_atomically(options.json, json.dumps(figures, indent=1).encode())


def percent(flags: Sequence[float]) -> float:
    return round(100 * float(np.mean(flags)), 1)


def rounded(**figures: SupportsFloat) -> Figures:
    return {name: round(float(value), 1) for name, value in figures.items()}


def joined(tallies: Iterable[Mapping[str, Sequence[float]]]) -> Tally:
    whole: Tally = defaultdict(list)
    for tally in tallies:
        for name, values in tally.items():
            whole[name] += values
    return whole


def shares(tally: Tally) -> Figures:
    """Each name's percentage, and under `NAME.trials` how many trials that is of."""
    counts = {f"{name}.trials": len(flags) for name, flags in tally.items()}
    return dict(sorted(({name: percent(flags) for name, flags in tally.items()} | counts).items()))


def spread(values: Sequence[float], digits: int = 2) -> str:
    """The median, and the range."""
    return f"{np.median(values):.{digits}f} ({min(values):.{digits}f}–{max(values):.{digits}f})"  # noqa: RUF001
