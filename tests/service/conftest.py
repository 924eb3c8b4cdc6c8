import contextlib
import shutil

import pytest

from tools.common.link_bench import Board, Cable


@pytest.fixture
def cable():
    with contextlib.closing(Cable()) as cable:
        yield cable


@pytest.fixture
def start(tmp_path, cable, terminal):
    """Starts a real service. Its output is on the terminal, unless `outputs` are given."""
    with contextlib.ExitStack() as stack:

        def start(model=None, output="line", outputs=None, **launch):
            if model:
                shutil.copy(model, tmp_path / "active.saygo")
            outputs = [f"{output}:{terminal.port}"] if outputs is None else outputs
            options = ["--link", cable.board, *(part for each in outputs for part in ("--output", each))]
            board = stack.enter_context(contextlib.closing(Board(tmp_path, *options, **launch)))
            board.status()
            return board

        yield start
