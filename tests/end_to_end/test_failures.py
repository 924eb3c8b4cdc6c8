"""A real process drives a simulated chair over a pseudo-terminal, and something goes wrong in mid-step.

The step lasts 2.5 s. How long each failure takes to end it is measured by tools/stop_times.py.
"""

import json
import signal
import time

import pytest

from device import journal
from tests.support import bare, edit, enrolled, refusal, succeed, track, wait_for, write
from tools.stop_times import FAILURES, Drive
from trainer.export.export import build

pytestmark = pytest.mark.live

CAUSES = {
    "stalled audio": "Audio stopped",
    "end of input": "audio ended",
    "input overflow": "some was lost",
    "interpreter error": "Recognition failed",
    "SIGTERM": "SIGTERM",
    "SIGSTOP": "Audio stopped",
    "SIGKILL": None,
    "port vanishes": "Check its cable",
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_ends_motion_for_good_and_is_reported(chair_file, tmp_path, failure):
    with Drive(chair_file, tmp_path) as drive:
        drive.cause(failure)
        wait_for(lambda: not drive.chair.moving)
        travelled = drive.chair.y
        drive.process.send_signal(signal.SIGCONT)
        if CAUSES[failure]:
            wait_for(lambda: CAUSES[failure] in drive.complaints())
            wait_for(lambda: CAUSES[failure] in drive.log.read_text())
        time.sleep(0.7)
        assert 0 < drive.chair.y == travelled < drive.whole_step / 2
        assert "the step ended" not in drive.log.read_text()


def test_after_a_stall_it_listens_again_asleep(chair_file, tmp_path):
    with Drive(chair_file, tmp_path) as drive:
        drive.cause("stalled audio")
        wait_for(lambda: "Audio stopped" in drive.complaints())
        drive.say(track(1.5, bare("left", 7), 1))
        wait_for(lambda: "left: asleep" in drive.log.read_text())
        assert drive.chair.heading == 0


def test_speech_that_piled_up_during_a_freeze_is_not_obeyed(chair_file, tmp_path):
    with Drive(chair_file, tmp_path) as drive:
        drive.cause("SIGSTOP")
        drive.say(track(0.3, bare("wake", 7), 0.7, bare("left", 7), 0.7))
        time.sleep(3)
        drive.process.send_signal(signal.SIGCONT)
        wait_for(lambda: "recovered" in drive.log.read_text())
        time.sleep(0.5)
        assert drive.chair.heading == 0
        assert "left" not in drive.log.read_text()


def test_the_wheelchair_template_refuses_an_output_with_no_timeout(chair_file, terminal):
    assert "no timeout" in refusal(
        "saygo-device", "run", chair_file, "--input", "-", "--output", f"line:{terminal.port}"
    )
    assert terminal.read() == b""


def test_the_home_template_works_relays(tmp_path, terminal):
    spoken = ["help", "light on", "wake", "light on", "heater", "yes"]
    words = {*spoken, "sleep", "light off", "fan", "no"}
    profile = enrolled(
        tmp_path / "home", {word: [track(0.3, bare(word, n), 0.3) for n in range(2)] for word in words}, "home"
    )
    profile = edit(profile, "outputs = []", f"outputs = ['relay:{terminal.port},light=1,heater=2,bell=3']")
    succeed("saygo", "adapt", profile.path)
    (tmp_path / "m.saygo").write_bytes(build(profile).content)
    audio = write(tmp_path / "a.wav", track(*(part for word in spoken for part in (bare(word, 7), 1.2))))
    succeed("saygo-device", "run", tmp_path / "m.saygo", "--input", audio)
    received = terminal.read()
    changes = [(received[n + 1], received[n + 2]) for n in range(12, len(received), 4)]
    assert changes == [(3, 1), (3, 0), (1, 1), (2, 1), (2, 0), (1, 0)]


def test_the_log_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "FILE_BYTES", 2000)
    log = journal.Journal(tmp_path / "saygo.log")
    for number in range(500):
        log.write({"event": "two\nlines", "number": number})
    log.close()
    assert len(list(tmp_path.iterdir())) == 1 + journal.OLD_FILES
    assert all(path.stat().st_size <= 2000 for path in tmp_path.iterdir())
    assert json.loads((tmp_path / "saygo.log").read_text().splitlines()[-1])["number"] == 499
