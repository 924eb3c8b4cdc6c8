"""Time flashes at a simulated 115200 baud, and break flashes at seeded points."""

import contextlib
import hashlib
import random
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from device.audio.files import read_clip
from device.model.file import Model
from tools.common.link_bench import Board, Cable, start_flash
from tools.common.measuring import Bench, Figures, measure
from tools.cost.benchmark import recorded_profile
from trainer.adaptation.adapt import adapt
from trainer.export.export import export
from trainer.recording.recording import as_wav

_POINTS = 50
BREAKS = ("laptop killed", "board killed", "line cut")


def flash(model: Path, cable: Cable, board: Board) -> float:
    began = time.monotonic()
    laptop = start_flash(model, cable)
    complaints = laptop.communicate()[1]
    seconds = time.monotonic() - began
    if laptop.returncode or (board.home / "active.saygo").read_bytes() != model.read_bytes():
        raise RuntimeError(f"The flash failed: {complaints}")
    return seconds


def broken_flash(model: Path, cable: Cable, board: Board, kind: str, *, share: float, checking: float = 2) -> str:
    """Breaks within the tables' transfer at a `share` under 1, and from 1 to 2, in the `checking` seconds after it.

    Returns whether the board then ran the old or the new model, after seeing the next flash succeed.
    """
    old = board.status(lambda status: status["running"])["model_sha256"]
    new = hashlib.sha256(model.read_bytes()).hexdigest()
    size = len(replace(Model.load(model), encoder=b"", verifier=None).to_bytes())  # Neither is sent again.
    cable.trap = (cable.carried + int(min(share, 0.9) * size), lambda: setattr(cable, "cut", share < 1))
    laptop = start_flash(model, cable)
    while cable.trap and laptop.poll() is None:
        time.sleep(0.001)
    time.sleep(max(share - 1, 0) * checking)
    cable.trap, cable.cut = None, kind == "line cut"
    if kind == "board killed":
        board.kill()
        board.start()
    if kind != "laptop killed":
        with contextlib.suppress(subprocess.TimeoutExpired):  # The user gives up before its patience ends.
            laptop.wait(1.5)
    laptop.kill()
    if "Traceback" in (complaints := laptop.communicate()[1]):
        raise RuntimeError(complaints)
    cable.cut = False
    running = board.status(lambda status: status["running"] and status["microphone_db"])["model_sha256"]
    flash(model, cable, board)
    return {old: "old", new: "new"}[running]


def variant(model: Path, number: int, target: Path) -> Path:
    """The model with every large table changed a little, so that the board has none of them."""
    original = Model.load(model)
    arrays = {name: getattr(original.tables, name).copy() for name in ("means", "precisions", "projection", "peaks")}
    for array in arrays.values():
        array.flat[-1] = 1 + number % 100
    target.write_bytes(replace(original, tables=replace(original.tables, **arrays)).to_bytes())
    return target


@contextlib.contextmanager
def _connected(home: Path, baud: int) -> Iterator[tuple[Cable, Board]]:
    with contextlib.closing(Cable(baud=baud)) as cable, contextlib.closing(Cable()) as output:
        options = ("--link", cable.board, "--output", f"line:{output.board}")
        with contextlib.closing(Board(home, *options, stderr=subprocess.DEVNULL)) as board:
            board.status()
            yield cable, board


def flashing(bench: Bench) -> Figures:
    """Twenty recorded commands, and the same after one more take of one."""
    (profile, take), figures = recorded_profile(bench.test_corpora, bench.scratch / "profile"), {}
    with _connected(bench.scratch / "board", 115200) as (cable, board):
        for name in ("first", "again"):
            adapt(profile)
            export(profile, model := bench.scratch / f"{name}.saygo")
            before, seconds = cable.carried, flash(model, cable, board)
            figures[name] = {"kB": round((cable.carried - before) / 1000), "seconds": round(seconds)}
            profile.add_take(profile.settings.commands[0], as_wav(read_clip(take, max_seconds=10)))
    return figures


def breaking(bench: Bench) -> Figures:
    """How often the board then ran the old model and the new. It fails unless the next flash succeeds."""
    adapt(profile := recorded_profile(bench.test_corpora, bench.scratch / "profile")[0])
    export(profile, first := bench.scratch / "first.saygo")
    rng, outcomes, following = random.Random(0), Counter[str](), bench.scratch / "next"
    with _connected(bench.scratch / "broken", 0) as (cable, board):
        flash(first, cable, board)
        checking = flash(variant(first, -1, following), cable, board)
        for point in range(_POINTS):
            kind, model = BREAKS[point % len(BREAKS)], variant(first, point, following)
            ran = broken_flash(model, cable, board, kind, share=rng.uniform(0, 2), checking=checking)
            outcomes[f"{kind}: {ran}"] += 1
    return dict(sorted(outcomes.items()))


if __name__ == "__main__":
    measure(__doc__, flashing, breaking)
