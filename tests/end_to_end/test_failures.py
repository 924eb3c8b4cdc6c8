"""A real process drives a simulated chair over a pseudo-terminal, and something goes wrong in mid-step.

The step lasts 2.5 s. How long each failure takes to end it is measured by tools/control/stop_times.py.
"""

import json
import signal
import subprocess
import time

import pytest

from device import journal
from tests.support import bare, breaking_encoder, json_lines, refusal, succeed, track, wait_for, write
from tools.control.stop_times import FAILURES, Drive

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


def relayed(terminal):
    """Each channel and state that a relay has been sent."""
    received = terminal.read()
    return [(received[n + 1], received[n + 2]) for n in range(0, len(received), 4)]


def run(model_file, tmp_path, spoken, *outputs):
    """The actions that are logged for some words."""
    audio = write(tmp_path / "a.wav", track(*(part for word in spoken for part in (bare(word, 7), 0.8))))
    options = [part for output in outputs for part in ("--output", output)]
    lines = json_lines(succeed("saygo-device", "run", model_file, "--json", "--input", audio, *options))
    return [f"{line['event']}: {line['detail']}" for line in lines if "event" in line]


def test_the_home_template_works_relays(home_file, tmp_path, terminal):
    spoken = ["help", "light on", "wake", "no", "light on", "heater", "yes"]
    run(home_file, tmp_path, spoken, f"relay:{terminal.port},light=1,heater=2,bell=3")
    assert relayed(terminal)[3:] == [(3, 1), (3, 0), (1, 1), (2, 1), (1, 0), (2, 0)]


def test_what_reaches_no_output_is_not_reported_as_done(home_file, tmp_path, terminal):
    logged = run(home_file, tmp_path, ["wake", "fan", "light on", "help"], f"relay:{terminal.port},light=1")
    assert [line.partition(" (")[0] for line in logged[1:]] == [
        "undelivered: fan on",
        "on: light",
        "alarm: raised",
        "undelivered: the alarm",
    ]


def test_run_ends_when_every_encoder_call_raises(model_file, tmp_path, terminal):
    audio = write(tmp_path / "a.wav", track(1, *[bare("left"), 1] * 30))
    done = subprocess.run(
        [*breaking_encoder(), "run", model_file, "--input", audio, "--output", f"line:{terminal.port}"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "deaf: Recognition keeps failing" in done.stderr


def test_the_log_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "FILE_BYTES", 2000)
    log = journal.Journal(tmp_path / "saygo.log")
    for number in range(500):
        log.write({"event": "two\nlines", "number": number})
    log.close()
    assert len(list(tmp_path.iterdir())) == 1 + journal.OLD_FILES
    assert all(path.stat().st_size <= 2000 for path in tmp_path.iterdir())
    assert json.loads((tmp_path / "saygo.log").read_text().splitlines()[-1])["number"] == 499
