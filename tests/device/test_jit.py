import os
import subprocess
import sys

import pytest

from device import jit_cache
from tests.support import ROOT

SCRIPT = """
from device.jit import compiled

@compiled
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""


def run(folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    done = subprocess.run([sys.executable, folder / "loop.py"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("suffix", "spoil"), [("nbi", lambda c: c[:40]), ("nbc", lambda c: c[:300] + bytes(600) + c[900:])]
)
def test_a_damaged_cache_is_rebuilt(tmp_path, suffix, spoil):
    (tmp_path / "loop.py").write_text(SCRIPT)
    run(tmp_path)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(spoil(path.read_bytes()))
    assert run(tmp_path) == ["42", "0"]
    assert run(tmp_path) == ["42", "1"]


def test_it_starts_with_nowhere_to_write(tmp_path):
    (tmp_path / "loop.py").write_text(SCRIPT)
    for name in ("cache", "__pycache__"):  # A file in a folder's place stops even root.
        (tmp_path / name).touch()
    assert run(tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache")) == ["42", "0"]


def test_cached_code_runs_without_the_compiler_or_scipys_algebra(model_file):
    script = f"""
import sys
from device.cli import main
main(["listen", {str(model_file)!r}, "--input", "-"])
print(sorted({{"scipy.linalg", "numba.np.arraymath"}} & set(sys.modules)))
"""
    runs = [subprocess.run([sys.executable, "-c", script], input=bytes(32000), capture_output=True) for _ in range(2)]
    assert (runs[1].stdout.strip() == b"[]") == jit_cache._LOADS_LIGHTLY
