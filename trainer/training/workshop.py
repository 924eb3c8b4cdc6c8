"""Where a training run keeps its finished steps, and how it spreads work over shards."""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

from trainer import archive
from trainer.archive import Arrays

Item = TypeVar("Item")
Result = TypeVar("Result")


def load_step(path: Path) -> Arrays:
    return archive.load(path, remedy="Delete it, and run the same command again.")


@dataclass(frozen=True)
class Workshop:
    folder: Path
    jobs: int = -1
    quiet: bool = False

    def step(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """Compute once: a run that was interrupted takes up the stored result."""
        path = self.folder / f"{name}.npz"
        if not path.exists():
            archive.save(path, compute(), compress=False)
        return load_step(path)

    def each(self, title: str, work: Callable[..., Result], items: Sequence[Any], *shared: Any) -> Iterator[Result]:
        """`work(item, *shared)` for each item, in order, on all the cores."""
        results = Parallel(self.jobs, return_as="generator", max_nbytes=None)(
            delayed(work)(item, *shared) for item in items
        )
        return self.progress(title, results, len(items))

    def total(self, title: str, work: Callable[..., Result], items: Sequence[Any], *shared: Any) -> Result:
        return functools.reduce(operator.add, self.each(title, work, items, *shared))

    def progress(self, title: str, items: Any, count: int) -> Iterator[Any]:
        layout = "{desc:<44} {percentage:3.0f}% {bar:20} {elapsed}<{remaining}"
        return iter(tqdm(items, title, count, disable=self.quiet, bar_format=layout, mininterval=1))
