"""Time flashes at a simulated 115200 baud, then break flashes at seeded points.

python -m tools.link_trials FIRST.saygo READAPTED.saygo [--points 50]
"""

import argparse
import contextlib
import hashlib
import random
import subprocess
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from device.model.file import Model
from tools.link_bench import Board, Cable, start_flash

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", type=Path, nargs=2)
    parser.add_argument("--points", type=int, default=50)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Cable(baud=115200)) as cable,
        contextlib.closing(Cable()) as output,
        contextlib.closing(
            Board(Path(folder), "--link", cable.board, "--output", f"line:{output.board}", stderr=subprocess.DEVNULL)
        ) as board,
    ):
        board.status()
        for model in options.models:
            before, seconds = cable.carried, flash(model, cable, board)
            print(f"{model.name}: {(cable.carried - before) / 1000:.0f} kB in {seconds:.1f} s", flush=True)
        cable.baud, rng, outcomes = 0, random.Random(0), Counter[tuple[str, str]]()
        checking = flash(variant(options.models[1], -1, Path(folder) / "next"), cable, board)
        for point in range(options.points):
            kind, model = BREAKS[point % len(BREAKS)], variant(options.models[1], point, Path(folder) / "next")
            outcomes[kind, broken_flash(model, cable, board, kind, share=rng.uniform(0, 2), checking=checking)] += 1
        for (kind, outcome), times in sorted(outcomes.items()):
            print(f"{kind}: ran the {outcome} model {times} times, and the next flash succeeded")


if __name__ == "__main__":
    main()
