"""A real service and real commands, over a simulated cable."""

import contextlib
import hashlib
import json
import os
import random
import resource
import shutil
import signal
import socket
import subprocess
import time
from dataclasses import replace

import pytest
import soundfile

import saygo
from device.model.file import Model
from device.model.verifier import WORD
from firmware_bridge.link.frames import Kind
from firmware_bridge.simulated_chair import SimulatedChair
from tests.device.test_rescoring import answering
from tests.support import BIN, bare, call, edit, exported, load, refusal, require, succeed, track, wait_for
from tools.common.link_bench import Board
from tools.control.stop_times import timed
from tools.cost.link_trials import BREAKS, broken_flash, flash, variant
from trainer.learning.confirmed import confirmed_takes
from trainer.profile.folder import Profile

pytestmark = pytest.mark.live


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def obeys(board, terminal, word="left"):
    board.status(lambda status: status["running"] and all(output["working"] for output in status["outputs"]))
    board.say(track(1.5, bare(word, 7), 1))
    return wait_for(terminal.read) == f"{word}\n".encode()


def test_from_an_empty_board_to_a_rollback(start, cable, terminal, model_file, tmp_path):
    board, port = start(), ("--port", cable.laptop)
    assert json.loads(succeed("saygo", "board", "status", "--json", *port))["model_sha256"] is None
    cable.faults = 2e-5
    cable.chatter(b"[    0.000000] Booting Linux on physical CPU 0x0\r\n\xa7SG\x5c\x01login: " * 20)
    flash(model_file, cable, board)
    assert cable.damaged > 0
    assert obeys(board, terminal)

    cable.faults, before, second = 0, cable.carried, variant(model_file, 1, tmp_path / "second")
    flash(second, cable, board)
    assert cable.carried - before < len(second.read_bytes()) / 3
    flash(second, cable, board)
    assert digest(model_file)[:12] in succeed("saygo", "board", "rollback", *port)
    status = json.loads(succeed("saygo", "board", "status", "--json", *port))
    assert (status["model_sha256"], status["previous_sha256"]) == (digest(model_file), digest(second))
    assert -75 < status["microphone_db"] < -65
    assert "forward, backward" in succeed("saygo", "board", "status", *port)
    assert status["version"] == saygo.__version__
    assert obeys(board, terminal, "right")
    assert "Another service" in refusal("saygo-device", "serve", "--home", tmp_path)


def test_the_status_and_the_log_say_why_a_word_was_rejected(start, cable, terminal, model_file, tmp_path):
    board = start(model_file)
    assert obeys(board, terminal)
    board.say(track(1.5, bare("umbrella", 7), 1))
    assert board.status(lambda status: not status["last_heard"]["accepted"])["last_heard"]["reason"] == "unlike"
    assert "unlike" in succeed("saygo", "board", "status", "--port", cable.laptop)
    wait_for(lambda: any('"reason": "unlike"' in log.read_text() for log in tmp_path.rglob("saygo.log")))


def test_a_broken_flash_leaves_a_model_running(start, cable, model_file, tmp_path):
    board, rng = start(model_file), random.Random(1)
    for number, kind in enumerate(BREAKS):
        model = variant(model_file, number, tmp_path / "next")
        assert broken_flash(model, cable, board, kind, share=rng.uniform(0, 0.8)) == "old"
    broken_flash(variant(model_file, 9, tmp_path / "next"), cable, board, "board killed", share=1.5)


def test_a_model_that_cannot_run_or_be_stored_is_refused(start, cable, terminal, model_file, chair_file, tmp_path):
    board, port = start(model_file), ("--port", cable.laptop)
    model = Model.load(model_file)
    (tmp_path / "bad").write_bytes(replace(model, front_end="mfcc").to_bytes())
    assert "do not fit its front end" in refusal("saygo", "flash", tmp_path / "bad", *port)
    assert "no timeout" in refusal("saygo", "flash", chair_file, *port)
    # Past this limit a write fails, as on a full card.
    resource.prlimit(board.process.pid, resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
    assert "Free some space" in refusal("saygo", "flash", variant(model_file, 1, tmp_path / "next"), *port)
    assert board.status()["model_sha256"] == digest(model_file)
    assert obeys(board, terminal)
    resource.prlimit(board.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    flash(tmp_path / "next", cable, board)


@pytest.mark.parametrize("whole", [False, True])
def test_it_falls_back_by_itself(start, terminal, model_file, tmp_path, whole):
    broken = replace(Model.load(model_file), encoder=b"not a graph").to_bytes()
    (tmp_path / "active.saygo").write_bytes(broken if whole else model_file.read_bytes()[:9999])
    shutil.copy(model_file, tmp_path / "previous.saygo")
    board = start()
    assert obeys(board, terminal)
    assert "previous one runs" in str(board.status()["faults"])


def test_a_change_of_model_stops_the_chair_and_sleeps(start, terminal, chair_file, tmp_path):
    model, chair = Model.load(chair_file), SimulatedChair()
    (tmp_path / "long").write_bytes(timed(model, 2.5).to_bytes())
    shutil.copy(chair_file, tmp_path / "previous.saygo")
    board = start(tmp_path / "long", "sabertooth")

    def moving():
        chair.advance(time.monotonic(), terminal.read(0.01))
        return chair.moving

    board.say(track(1.5, bare("wake", 7), 1, bare("forward", 7), 0.5))
    wait_for(moving)
    with board.client() as client:
        client.ask(Kind.ROLLBACK, sha256=digest(chair_file))
    wait_for(lambda: not moving())
    board.say(track(1.5, bare("left", 7), 0.5))
    wait_for(lambda: "left: asleep" in (tmp_path / "saygo.log").read_text())
    assert "the step ended" not in (tmp_path / "saygo.log").read_text()


def test_utterances_are_kept_only_if_asked_and_pulled_once(start, cable, terminal, profile, model_file):
    board, port = start(model_file), ("--port", cable.laptop)
    assert obeys(board, terminal)
    assert "keep_utterances" in succeed("saygo", "board", "pull", profile.path, *port)
    edit(profile, "[[commands]]", "[control]\nkeep_utterances = true\n\n[[commands]]")
    flashed = call("saygo", "flash", profile.path, *port)
    assert (flashed.returncode, "learn_from_use" in flashed.stderr) == (0, True)
    assert obeys(board, terminal, "forward")
    board.status(lambda status: status["utterances"])
    stranger = Profile.create(profile.path.with_name("stranger"), ["forward"])
    assert "1 utterances are another person's" in call("saygo", "board", "pull", stranger.path, *port).stderr
    assert not stranger.review_folder.exists()
    for count in (1, 0):
        assert f"Pulled {count} " in succeed("saygo", "board", "pull", profile.path, *port)
    (path,) = profile.review_folder.iterdir()
    with soundfile.SoundFile(path) as file:
        assert json.loads(file.comment)["command"] == "forward"
    assert load(path).max() == pytest.approx(bare("forward", 7).max(), rel=0.2)


def test_a_confirmed_near_miss_goes_from_the_board_into_the_takes(start, cable, terminal, profile, tmp_path):
    profile = edit(profile, "[[commands]]", "[control]\nlearn_from_use = true\n\n[[commands]]")
    doubting = answering(exported(profile), {WORD: -1})
    (tmp_path / "doubting.saygo").write_bytes(doubting.to_bytes())
    board = start(tmp_path / "doubting.saygo")
    board.say(track(1.5, bare("left", 7), 2, bare("left", 8), 1))
    board.status(lambda status: status["utterances"])
    assert "Pulled 1 takes" in succeed("saygo", "board", "pull", profile.path, "--port", cable.laptop)
    assert [take.parent.name for take in confirmed_takes(profile)] == ["left"]


def test_systemd_hears_ready_after_warm_up_and_no_ping_in_a_stall(model_file, tmp_path):
    shutil.copy(model_file, tmp_path / "active.saygo")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(120)
        environment = os.environ | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "300000"}
        with contextlib.closing(Board(tmp_path, env=environment)) as board:
            assert systemd.recv(99) == b"READY=1"
            assert board.status(bool)["running"]
            assert systemd.recv(99) == b"WATCHDOG=1"
            board.hearing = False
            board.status(lambda status: status["microphone_db"] is None)
            systemd.settimeout(0.7)
            with contextlib.suppress(TimeoutError):
                for _ in range(40):  # Those sent before the stall.
                    systemd.recv(99)
            with pytest.raises(TimeoutError):
                systemd.recv(99)
            board.hearing = True
            systemd.settimeout(20)
            assert systemd.recv(99) == b"WATCHDOG=1"
            board.process.send_signal(signal.SIGTERM)
            assert board.process.wait(20) == 143


def test_doctor_and_off(start, terminal, model_file, tmp_path):
    done = call("saygo-device", "doctor", "--home", tmp_path, "--link", "/dev/none", "--input", "-", input="\0" * 32000)
    assert done.returncode == 1
    assert all(remedy in done.stdout for remedy in ("Unmute", "Plug the device in", "saygo flash"))
    board = start(model_file)
    board.status(lambda status: status["outputs"] and status["outputs"][0]["working"])
    assert "FIX" not in succeed("saygo-device", "doctor", "--home", tmp_path)
    board.kill()
    succeed("saygo-device", "off", "--home", tmp_path, "--output", f"sabertooth:{terminal.port}")
    assert bytes.fromhex("80 08 00 08 80 0A 00 0A") in terminal.read()


def test_flashing_through_a_real_sshd(start, model_file, tmp_path):
    sshd = shutil.which("sshd", path="/usr/sbin:/usr/bin")
    require(sshd and shutil.which("ssh"), "an SSH server, which `make test SSHD=1` installs")
    if os.geteuid() == 0:
        os.makedirs("/run/sshd", exist_ok=True)  # noqa: PTH103
    keys = tmp_path / "ssh"
    keys.mkdir()
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", keys / "key"], check=True)
    (keys / "server").write_text(
        f"HostKey {keys}/key\nAuthorizedKeysFile {keys}/key.pub\nStrictModes no\nUsePAM yes\n"
        f'ForceCommand PATH={BIN}:$PATH SAYGO_HOME={tmp_path} sh -c "$SSH_ORIGINAL_COMMAND"\n'
    )
    # sshd speaks on a pipe here, so the test opens no port.
    (keys / "client").write_text(
        f"ProxyCommand {sshd} -i -f {keys}/server\nIdentityFile {keys}/key\nBatchMode yes\n"
        f"StrictHostKeyChecking no\nUserKnownHostsFile {keys}/known\n"
    )
    (keys / "ssh").write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} -F {keys}/client "$@"\n')
    (keys / "ssh").chmod(0o755)
    laptop = {"env": os.environ | {"PATH": f"{keys}:{os.environ['PATH']}"}}
    assert "No service runs" in refusal("saygo", "board", "status", "--ssh", "board", **laptop)
    start()
    succeed("saygo", "flash", model_file, "--ssh", "board", **laptop)
    assert (tmp_path / "active.saygo").read_bytes() == model_file.read_bytes()
