"""Real speech as it comes in a home: small recordings that each stand for a kind of input."""

import functools
import shutil
from dataclasses import replace

import pytest

from device.audio.format import BLOCK, RATE
from device.control.events import Heard, Order
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Pilot, Utterance
from device.model.rules import Appliance
from device.recogniser import Recogniser
from tests.flight import fly
from tests.support import CORPORA, adapted, blocks, heard, load, need_corpora, track
from trainer.importing.importing import import_takes
from trainer.profile.folder import Profile

CASES = CORPORA.parent / "cases"
TEMPLATES = {"home": "home", "chair": "wheelchair"}


@pytest.fixture(scope="module")
def model_of(tmp_path_factory):
    @functools.cache
    def enrol(user):
        need_corpora()
        words = sorted(folder.name for folder in (CASES / user / "takes").iterdir())
        profile = Profile.create(tmp_path_factory.mktemp(user) / "p", TEMPLATES.get(user.split("-")[0], words))
        if (own := CASES / user / "profile.toml").exists():
            shutil.copy(own, profile.path)
            profile = Profile.open(profile.path)
        import_takes(profile, CASES / user / "takes")
        return adapted(profile)

    return enrol


@pytest.mark.parametrize(
    ("case", "right"),
    [
        ("home-a/help-over-talk", [["help"]]),
        ("home-a/whispered-help", [["help"]]),
        ("home-b/light-pause-off", [["light off"], []]),
        ("home-b/help-help-help", [["help"] * count for count in (1, 2, 3)]),
        ("chair-a/wake-forward", [["wake", "forward"]]),
        ("chair-b/two-over-fan", [[]]),
        ("english/yes-off", [[]]),
        ("uneven-speech/block-light-on", [["light on"]]),
        ("uneven-speech/breath-light-on", [["light on"]]),
        pytest.param(
            "uneven-speech/prolonged-light-on",
            [["light on"]],
            marks=pytest.mark.xfail(reason="A sound that is held for a second is only a near miss here."),
        ),
        ("uneven-speech/shouted-help", [["help"]]),
    ],
)
def test_case(model_of, case, right):
    recogniser, audio = Recogniser(model_of(case.split("/")[0])), load(next(CASES.glob(f"{case}.*")))
    assert heard(recogniser, audio) in right
    assert heard(recogniser, track(audio, 2, floor=0)) in right


def test_a_toggle_said_twice_ends_on(model_of):
    model = model_of("home-a")
    machine = Machine(model.control)
    machine.hear(Heard("wake", 0, 0, 0), 0)
    pilot, audio = Pilot(model, machine, Feedback()), track(load(CASES / "home-a/fan-fan.flac"), 2, floor=0)
    for number, block in enumerate(blocks(audio), 1):
        pilot.listen(block, number * BLOCK / RATE, number * BLOCK / RATE)
    assert machine.state.on == {"fan"}


@pytest.mark.parametrize(
    ("case", "latest_halt"),
    [("moan-before-and-during", 12.2), ("swelling-cry-over-fan", 10.0), ("cry-after-the-word", None)],
)
def test_a_long_step_does_not_run_through_a_cry(model_of, case, latest_halt):
    spans, events = fly(model_of("chair-c"), track(load(CASES / f"chair-c/{case}.flac"), 3, floor=0))
    assert "long way" in [each.decision.text for each in events if isinstance(each, Utterance)]
    _, *long_steps = spans
    assert [end < latest_halt for _, _, end in long_steps] == ([True] if latest_halt else [])


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize(
    ("case", "orders"),
    [
        ("up-then-stop", ["bedup on", "bedup off"]),
        ("up-then-down", ["bedup on", "bedup off", "beddown on"]),
        ("up-then-no", []),
    ],
)
def test_a_bed_stops_reverses_and_is_taken_back(model_of, case, orders, marked):
    model = model_of("bed")
    if marked:
        appliances = (Appliance("bedup", moves=True, opposite="beddown"), Appliance("beddown", moves=True))
        model = replace(model, control=replace(model.control, appliances=appliances))
    events = fly(model, load(CASES / f"bed/{case}.wav")[: 5 * RATE])[1]  # No pulse ends by itself so soon.
    assert [str(event) for event in events if isinstance(event, Order)] == orders
