"""The shell launchers, with stand-ins for uv and its download. The Windows one is only read."""

import os
import re
import shutil
import subprocess

import pytest

from tests.support import ROOT

UV = """#!/bin/sh
echo "$1" >>"$HOME/calls"
[ ! -e "$HOME/offline" ] || exit 1
[ "$1" = venv ] || exit 0
mkdir -p "$4/bin"
printf '#!/bin/sh\\necho saygo "$@"\\n' | tee "$4/bin/python" >"$4/bin/saygo"
chmod +x "$4"/bin/*
"""
CURL = """#!/bin/sh
echo 'mkdir -p "$UV_UNMANAGED_INSTALL" && cp "$HOME/uv" "$UV_UNMANAGED_INSTALL"' >"$3"
"""


@pytest.mark.parametrize("launcher", ["start-linux.sh", "start-macos.command"])
def test_it_sets_up_once_and_recovers_from_a_failure(tmp_path, launcher):
    (home := tmp_path / "Zoë's (own) folder").mkdir()
    (tools := tmp_path / "bin").mkdir()
    for name in ("start-linux.sh", "start-macos.command", "pyproject.toml"):
        shutil.copy(ROOT / name, home)
    for name in ("sh", "dirname", "uname", "cat", "mkdir", "rm", "cp", "tee", "chmod"):
        (tools / name).symlink_to(shutil.which(name))
    for path, text in ((home / "uv", UV), (tools / "curl", CURL)):
        path.write_text(text)
        path.chmod(0o755)

    def start():
        environment = {"HOME": str(home), "PATH": str(tools)}
        return subprocess.run([home / launcher], env=environment, input="", capture_output=True, text=True)

    (home / "offline").touch()
    assert (failed := start()).returncode == 1 and "Check the internet" in failed.stderr
    (home / "offline").unlink()
    assert start().stdout.endswith("saygo studio\n")
    (home / "calls").unlink()
    assert start().stdout.endswith("saygo studio\n") and not (home / "calls").exists()
    (home / "pyproject.toml").write_text("changed")
    assert start().returncode == 0 and (home / "calls").read_text() == "pip\n"


def test_the_windows_launcher_is_ascii_with_crlf_and_has_its_labels():
    text = (ROOT / "start-windows.bat").read_bytes().decode("ascii")
    assert text.count("\n") == text.count("\r\n")
    assert set(re.findall(r"goto (\w+)", text)) == set(re.findall(r"^:(\w+)", text, re.MULTILINE))
    assert os.access(ROOT / "start-macos.command", os.X_OK)


def test_the_windows_launcher_installs_as_the_one_that_can_be_run_here():
    def flags(launcher):
        return set(re.findall(r'pip install .*env" (--only-binary .*) --editable', (ROOT / launcher).read_text()))

    assert len(flags("start-linux.sh")) == 1
    assert flags("start-windows.bat") == flags("start-linux.sh")


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ({"uname": "Linux", "getconf": "glibc 2.34"}, "it has glibc 2.34"),
        ({"uname": "Darwin", "sysctl": "1", "sw_vers": "14.7.1"}, "macOS 15"),
    ],
)
def test_a_system_that_has_no_wheels_is_told_so(tmp_path, answers, cause):
    (tmp_path / "dirname").symlink_to(shutil.which("dirname"))
    for name, answer in answers.items():
        (tmp_path / name).write_text(f"#!/bin/sh\necho {answer}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"HOME": str(tmp_path), "PATH": str(tmp_path)}
    done = subprocess.run([ROOT / "start-linux.sh"], env=environment, input="", capture_output=True, text=True)
    assert done.returncode == 1 and cause in done.stderr
