"""Audio through the whole control path, on the audio's own clock."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from device.control.events import Announce, Cause, Happening, Note
from device.control.pilot import Utterance
from device.model.file import Model
from device.model.rules import Switch
from firmware_bridge.outputs.receiver import Signal
from tests.flight import fly
from tests.support import CORPORA, WORDS, adapted, arabic, bare, enrolled, exported, load, need_corpora, track
from tools.control.driving.sounds import at_level, room_sound
from tools.control.stop_times import timed

REAL = {"wake": "enable", **{word: word for word in WORDS}}
MISSED = pytest.mark.xfail(reason="speaker 7's take 4 starts no step")
SPEAKERS_AND_TAKES = pytest.mark.parametrize(
    ("real", "number"), [(2, 4), (7, 8), pytest.param(7, 4, marks=MISSED)], indirect=["real"]
)


@pytest.fixture(scope="module", params=[2, 7])
def real(request, tmp_path_factory):
    """A real speaker's model, and a function that gives their later takes."""
    takes = {name: [load(path) for path in arabic(word, request.param)] for name, word in REAL.items()}
    profile = enrolled(tmp_path_factory.mktemp("real"), {name: own[:3] for name, own in takes.items()}, "wheelchair")
    return timed(adapted(profile), 1), lambda name, number=4: takes[name][number]


def test_no_step_starts_while_someone_in_the_background_talks_on(real, request):
    """In one of speaker 2's takes, other people can be heard 25 dB down, straight after the word."""
    model, take = real
    spans, events = fly(model, track(1, take("wake", 8), 1, take("forward", 8), 4))
    refused = Note(Happening.DROPPED, "forward", Cause.VOICE_AFTER) in events
    assert (refused, len(spans)) == ((True, 0) if request.node.callspec.params["real"] == 2 else (False, 1))


@pytest.fixture(scope="module")
def chair(chair_file):
    return timed(Model.load(chair_file), 1)


@SPEAKERS_AND_TAKES
def test_motion_needs_a_recent_wake_word(real, number):
    model, take = real
    for before in ([1], [1, take("wake", number), 60]):
        spans, events = fly(model, track(*before, take("forward", number), 3))
        assert spans == []
        assert Note(Happening.DROPPED, "forward", Cause.ASLEEP) in events
    ((direction, start, end),) = fly(model, track(1, take("wake", number), 1, take("forward", number), 4))[0]
    assert (direction, end - start) == ("forward", pytest.approx(1, abs=0.05))


@SPEAKERS_AND_TAKES
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_voice_halts_motion_at_once_and_a_motor_does_not(real, number, noise):
    model, take = real
    calm = track(1, take("wake", number), 1, take("forward", number), 4)
    calm += at_level(room_sound(None, "motor", 1, 20), noise)[: len(calm)]
    ((_, start, end),) = fly(model, calm)[0]
    assert end - start == pytest.approx(1, abs=0.05)
    for name in REAL:
        word = take(name, 5)
        power = np.convolve(word**2, np.ones(160))
        word, onset = word[np.flatnonzero(power > power.max() / 100)[0] :], start + 0.41
        audio = calm.copy()
        audio[round(onset * 16000) :][: len(word)] += word
        assert 0 < fly(model, audio)[0][0][2] - onset <= 0.15


@pytest.fixture(scope="module")
def talk_and_sounds():
    need_corpora()
    paths = sorted(path for name in ("talk", "sounds") for path in (CORPORA / "eval" / name).rglob("*.opus"))
    return np.concatenate([load(path) for path in paths])


@pytest.mark.parametrize("kind", ["unadapted", "adapted"])
def test_talk_and_sounds_move_nothing(tmp_path, talk_and_sounds, kind):
    takes = {name: [load(path) for path in arabic(word)[:3]] for name, word in REAL.items() if kind == "adapted"}
    model = (adapted if takes else exported)(enrolled(tmp_path, takes, "wheelchair"))
    spans, events = fly(model, talk_and_sounds)
    assert sum(isinstance(event, Utterance) for event in events) > 200
    assert spans == []


def test_stop_and_the_alarm_have_a_more_lenient_threshold(chair):
    assert {command.name: command.sensitivity for command in chair.commands if command.sensitivity > 0} == {
        "stop": 3,
        "help": 3,
    }


@pytest.mark.parametrize("echo", [0.1, 3])
def test_its_own_tones_are_not_obeyed(chair, echo):
    # So keen that any sound is taken for a command, unless it is known to be a tone.
    keen = replace(chair, commands=tuple(replace(command, sensitivity=1000) for command in chair.commands))
    spans, events = fly(keen, track(1, bare("wake", 7), 1.5, bare("left", 7), 20), echo)
    assert [(direction, round(end - start, 1)) for direction, start, end in spans] == [("left", 1)]
    assert [event for event in events if isinstance(event, Signal)] == [Signal.AWAKE, Signal.ACCEPTED, Signal.ASLEEP]


def vowel(seconds):
    times = np.arange(int(seconds * 16000)) / 16000
    source = signal.sawtooth(2 * np.pi * 130 * times + 3 * np.sin(2 * np.pi * 3 * times))
    return 0.3 * signal.lfilter(*signal.iirpeak(700, 3, fs=16000), source)


def puff(seconds):
    return 0.1 * signal.lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(int(seconds * 16000)))


def switched(chair, **settings):
    return replace(chair, control=replace(chair.control, switch=Switch(True, **settings)))


@pytest.mark.parametrize(
    ("voicing", "sound", "clicks"),
    [
        ("voiced", vowel(0.6), 1),
        ("voiced", bare("[[A:]]", words_per_minute=80), 1),
        ("voiced", vowel(0.12), 0),
        ("voiced", vowel(1.9), 0),
        ("voiced", vowel(12), 0),
        ("voiced", puff(0.6), 0),
        ("unvoiced", puff(0.6), 1),
        ("unvoiced", vowel(0.6), 0),
        ("any", puff(0.6), 1),
    ],
    ids=lambda value: f"{len(value)} samples" if isinstance(value, np.ndarray) else None,
)
def test_the_switch_fires_once_for_the_right_sound_when_it_ends(chair, voicing, sound, clicks):
    model = switched(chair, voicing=voicing, command="wake")
    assert fly(model, track(1, sound, 2))[1].count(Announce("wake")) == clicks
    assert Note(Happening.CLICK) not in fly(model, track(1, sound))[1]


@pytest.mark.parametrize("echo", [0, 1])
def test_scanning_picks_the_command_on_offer(chair, echo):
    click = vowel(0.5)
    spans, events = fly(
        switched(chair, voicing="any", shortest=0.1), track(1, click, 1, click, 1.5, click, 5, click, 9), echo
    )
    assert [e.detail for e in events if isinstance(e, Note) and e.event == "offer"] == [
        "wake",
        "forward",
        "backward",
        "left",
    ]
    assert [direction for direction, _, _ in spans] == ["left"]


def test_a_switch_can_make_a_long_run_and_go_to_sleep(chair_file):
    def pick(place):
        return [vowel(0.5), 0.7 + 2 * place, vowel(0.5), 3.5]

    spans, events = fly(switched(Model.load(chair_file)), track(1, *pick(0), *pick(0), *pick(1), *pick(6)))
    assert [e.detail for e in events if isinstance(e, Note) and e.event in ("move", "mode")] == [
        "awake",
        "forward 0.1 m",
        "forward 1.7 m",
        "asleep",
    ]
    assert len(spans) == 2


def test_a_switch_user_is_not_taken_at_their_word(chair):
    assert fly(switched(chair, shortest=1.4), track(1, bare("wake", 7), 1, bare("left", 7), 2))[0] == []
