"""Capture through real PortAudio and ALSA, from the monitor of a PulseAudio null sink."""

import ctypes.util
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.support import BIN, bare, call, edit, load, refusal, require, succeed, track, write
from trainer.export.export import export
from trainer.profile.folder import Profile

pytestmark = pytest.mark.live


@pytest.fixture
def sound_card():
    """The environment of a process whose default microphone hears what `play` plays."""
    require(shutil.which("pulseaudio") and shutil.which("paplay"), "PulseAudio")
    with tempfile.TemporaryDirectory() as name:  # A socket's path must be short.
        home = Path(name)
        (home / ".asoundrc").write_text("pcm.!default { type pulse }\n")
        places = {"HOME": name, "XDG_RUNTIME_DIR": name, "XDG_CONFIG_HOME": name, "PULSE_SERVER": f"unix:{home}/socket"}
        environment = os.environ | places
        modules = [
            f"--load=module-native-protocol-unix auth-anonymous=1 socket={home}/socket",
            "--load=module-null-sink rate=48000 channels=1 norewinds=1",
        ]
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm", *modules]
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
            try:
                for _ in range(200):
                    if subprocess.run(["pactl", "info"], env=environment, capture_output=True).returncode == 0:
                        break
                    time.sleep(0.05)
                yield environment
            finally:
                server.kill()


def play(audio, tmp_path, environment):
    subprocess.run(["paplay", write(tmp_path / "play.wav", audio)], env=environment, check=True, timeout=60)


def wait_for_capture(environment):
    for _ in range(1200):
        if subprocess.check_output(["pactl", "list", "short", "source-outputs"], env=environment):
            time.sleep(1.5)  # PortAudio first opens each device briefly, to list them.
            return
        time.sleep(0.1)


def test_listen_hears_the_microphone(model_file, sound_card, tmp_path):
    command = [BIN / "saygo-device", "listen", model_file, "--json"]
    with subprocess.Popen(command, env=sound_card, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_for_capture(sound_card)
            play(track(2, bare("left", 5), 2, bare("forward", 5), 2), tmp_path, sound_card)
        finally:
            process.terminate()
        events = [json.loads(line) for line in process.stdout]
    assert [event["command"] for event in events if event["accepted"]] == ["left", "forward"]


def test_record_waits_for_a_slow_speaker_whatever_the_profiles_pause(sound_card, tmp_path):
    profile = Profile.create(tmp_path / "profile", "wheelchair")
    speech = [track(0.8, bare("for"), 0.7, bare("ward"), 0.2), track(0.8, bare("backward"), 0.2)]
    lengths = [len(audio) / 16000 + 0.2 for audio in speech]
    command = [BIN / "saygo", "record", profile.path, "--takes", "1"]
    with subprocess.Popen(command, env=sound_card, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write("s\n\n\nq\n")
        process.stdin.close()
        for line in process.stdout:
            if "Speak now" in line:
                play(speech.pop(0), tmp_path, sound_card)
    assert process.returncode == 0
    skipped, *recorded = (profile.takes(command) for command in profile.settings.commands[:3])
    assert skipped == []
    assert [len(load(path)) / 16000 for (path,) in recorded] == pytest.approx(lengths, abs=0.3)


def test_an_unknown_microphone_lists_the_real_ones(model_file, sound_card):
    message = refusal("saygo-device", "listen", model_file, "--microphone", "Studio 9000", env=sound_card)
    assert "--microphone" in message
    assert "default" in message


@pytest.mark.skipif(sys.platform != "linux" or Path("/dev/snd").exists(), reason="this machine may have one")
def test_no_microphone_at_all(model_file, tmp_path):
    require(ctypes.util.find_library("portaudio"), "PortAudio")
    environment = os.environ | {"PULSE_SERVER": f"unix:{tmp_path}/absent"}
    assert "No microphone was found. Plug one in" in refusal("saygo-device", "listen", model_file, env=environment)


def test_a_sentence_is_played_aloud_and_not_obeyed_when_it_comes_back(profile, sound_card, terminal, tmp_path):
    profile = edit(profile, 'folder = "forward"', 'folder = "forward"\naction = "speak left"')
    succeed("saygo", "voice", profile.path, "Left", write(tmp_path / "left.wav", track(0.3, bare("left", 1), 0.3)))
    export(profile, model := tmp_path / "m.saygo")
    assert (
        "ok   speaker: it played"
        in call("saygo-device", "doctor", model, "--input", "-", input="", env=sound_card).stdout
    )
    assert "FIX  speaker: No single" in call("saygo-device", "doctor", model, "--speaker", "Big", env=sound_card).stdout
    command = [BIN / "saygo-device", "run", model, "--output", f"line:{terminal.port}"]
    with subprocess.Popen(command, env=sound_card, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_for_capture(sound_card)
            play(track(1, bare("forward", 5), 4, bare("right", 5), 1), tmp_path, sound_card)
        finally:
            process.terminate()
        assert "said: left" in process.stdout.read()
    assert terminal.read() == b"forward\nright\n"
