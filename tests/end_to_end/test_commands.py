import os
import re
import subprocess
import sys

import numpy as np
import pytest
import serial

from tests.support import BIN, bare, json_lines, refusal, said, succeed, track, write
from trainer.export.export import build


def test_the_demo_improves_and_moves_the_chair():
    output = succeed("saygo", "demo")
    before, after = (int(re.search(rf"{when} adaptation: .*\((\d+)%", output)[1]) for when in ("Before", "After"))
    assert before <= 70
    assert after >= 95
    assert "dropped: forward: asleep" in output
    assert "received: 80 0e 03 11 80 08" in output
    assert re.findall(r"move: (.+)", output) == ["forward 0.1 m", "forward 1.7 m", "right 10 degrees"]
    ahead, degrees = map(float, re.findall(r"chair: (\S+) m ahead, .* facing (\d+)", output)[-1])
    assert (ahead, degrees) == (pytest.approx(1.8, abs=0.2), pytest.approx(10, abs=5))


def test_standard_input_gives_the_same_events_as_a_file(model_file, tmp_path):
    samples = np.rint(track(1, bare("left", 5), 2, bare("stop", 5), 1) * 32767).astype("<i2")
    from_file = succeed("saygo-device", "listen", model_file, "--input", write(tmp_path / "a.wav", samples), "--json")
    command = [BIN / "saygo-device", "listen", model_file, "--input", "-", "--json"]
    piped = subprocess.run(command, input=samples.tobytes(), capture_output=True, check=True)
    assert (piped.stdout.decode(), piped.stderr) == (from_file, b"")
    events = json_lines(from_file)
    assert [event["command"] for event in events] == ["left", "stop"]
    assert all(event["start"] < event["end"] < event["time"] for event in events)


def test_a_rejection_gives_its_reason(model_file, tmp_path):
    files = [write(tmp_path / f"{word}.wav", said(word, 7)) for word in ("left", "umbrella")]
    classified = json_lines(succeed("saygo-device", "classify", model_file, *files, "--json"))
    assert [result["reason"] for result in classified] == [None, "unlike"]
    stream = write(tmp_path / "both.wav", track(1, bare("left", 7), 2, bare("umbrella", 7), 2))
    listened = json_lines(succeed("saygo-device", "listen", model_file, "--input", stream, "--json"))
    assert list(dict.fromkeys(event["reason"] for event in listened)) == [None, "unlike"]
    assert succeed("saygo-device", "listen", model_file, "--input", stream).endswith("reason: unlike\n")


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No such file"), (b"", "is empty"), (b"hello" * 99, "not audio")]
)
def test_a_bad_audio_file(model_file, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.wav").write_bytes(content)
    assert cause in refusal("saygo-device", "classify", model_file, tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda b: b[:9000], "damaged"),
        (lambda b: b[:900] + b"xx" + b[902:], "damaged"),
        (lambda b: b"RIFF", "not a Saygo"),
    ],
)
def test_a_bad_model(model_file, tmp_path, spoil, cause):
    (tmp_path / "m.saygo").write_bytes(spoil(model_file.read_bytes()))
    assert cause in refusal("saygo-device", "listen", tmp_path / "m.saygo", "--input", "-", input="")


def test_a_busy_or_missing_port(model_file, terminal, tmp_path):
    arguments = ("saygo-device", "run", model_file, "--input", write(tmp_path / "a.wav", said("left")), "--output")
    with serial.Serial(terminal.port, exclusive=True):
        assert "is busy. Close" in refusal(*arguments, f"line:{terminal.port}")
    assert "does not exist. Plug" in refusal(*arguments, f"line:{tmp_path}/ttyUSB0")


def test_a_missing_portaudio_library(model_file, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import ctypes.util\nctypes.util.find_library = lambda name: None")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert "libportaudio2" in refusal("saygo-device", "listen", model_file, env=environment)


@pytest.mark.parametrize("moment", ["os.fsync", "os.replace"])
@pytest.mark.parametrize("action", ["adapt", "export"])
def test_a_kill_in_mid_write_leaves_everything_whole(profile, model_file, tmp_path, action, moment):
    (tmp_path / "m.saygo").write_bytes(model_file.read_bytes()[:-1])
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    arguments = [action, str(profile.path)] + (["-o", str(tmp_path / "m.saygo")] if action == "export" else [])
    script = f"""
import os
from trainer.adaptation import adapt
from trainer.cli import main
from device import storage
def die(*_): os.kill(os.getpid(), 9)
write = storage.write_atomically
def write_and_die(*arguments):
    {moment} = die
    write(*arguments)
import trainer.profile.folder, trainer.export.export
trainer.profile.folder.write_atomically = trainer.export.export.write_atomically = write_and_die
main({arguments!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    assert {path: path.read_bytes() for path in before} == before
    assert build(profile).content == model_file.read_bytes()
