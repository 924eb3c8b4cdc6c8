"""Near misses that the user confirmed: how they join the takes, last, and are undone. The voice is synthetic."""

import datetime
import tempfile
from pathlib import Path

import pytest

from device.recogniser import Recogniser
from device.search.decision import Decision
from device.service.utterances import Utterances
from tests.support import call, enrolled, exported, fresh_voice, on_a_terminal, said, succeed, synthetic_takes
from trainer.adaptation.adapt import adapt
from trainer.export.export import build
from trainer.learning.confirmed import add_utterance, confirmed_takes
from trainer.learning.learn import Declined, learn
from trainer.profile.folder import Profile, listing

DAY = datetime.date(2026, 12, 1)


def from_the_board(command, audio, *, confirmed=True):
    with tempfile.TemporaryDirectory() as home:
        store = Utterances(Path(home))
        store.keep(Decision(command, -2, False, 0, 1), audio, confirmed=confirmed)
        store.close()
        return store.read(store.names()[0])


@fresh_voice()
def test_a_confirmed_take_is_learned_outlasts_the_next_adapt_and_can_be_undone(profile):
    def confidence():
        return Recogniser(exported(profile)).classify(test).confidence

    first, second, test = (said("[[j'Ep]]", seed, voice="en-us+f4") for seed in range(3))
    before, original = confidence(), build(profile).content
    for audio in (first, second):
        assert add_utterance(profile, from_the_board("left", audio), DAY)
    assert "2 more takes" in succeed("saygo", "learn", profile.path)
    assert before < 0 < (learned := confidence())
    adapt(profile)
    assert confidence() == learned
    assert "2 takes were set aside" in succeed("saygo", "learn", profile.path, "--undo")
    assert (build(profile).content, len(listing(profile.aside_folder / "left"))) == (original, 2)


@pytest.mark.parametrize(
    ("command", "confirmed", "is_take"),
    [
        ("wake", True, True),
        ("help", True, True),
        ("wake", False, False),
        ("stop", True, False),
        ("forward", True, False),
        ("sleep", True, False),
        ("since renamed", True, False),
    ],
)
def test_what_is_not_safe_to_learn_unaided_waits_for_review(tmp_path, command, confirmed, is_take):
    profile = enrolled(tmp_path, synthetic_takes(["wake", "help", "stop", "forward"], 1), "wheelchair")
    assert add_utterance(profile, from_the_board(command, said("any"), confirmed=confirmed), DAY) == is_take
    assert (len(confirmed_takes(profile)), len(listing(profile.review_folder))) == (is_take, not is_take)


def test_newer_takes_push_out_an_old_mistake(profile):
    for days, word in enumerate(["lift", "left", "left", "left"]):
        add_utterance(profile, from_the_board("left", said(word, days)), DAY + datetime.timedelta(days))
    assert [take.name[8:10] for take in confirmed_takes(profile)] == ["02", "03", "04"]
    assert [take.name[8:10] for take in listing(profile.aside_folder / "left")] == ["01"]


@fresh_voice()
def test_a_wrongly_confirmed_word_lapses_and_a_right_one_stays(profile):
    def confidence():
        return Recogniser(exported(profile)).classify(said("lemon", 6)).confidence

    right = from_the_board("left", said("left", 5))
    for content in (from_the_board("left", said("lemon", 5)), right):
        add_utterance(profile, content, DAY)
    learn(profile, DAY)
    mistaken = confidence()
    with pytest.raises(Declined):
        learn(profile, DAY + datetime.timedelta(13))
    assert "1 older" in learn(profile, DAY + datetime.timedelta(14))
    assert confidence() < min(mistaken - 2, 0)
    assert [take.read_bytes() for take in confirmed_takes(profile)] == [right]


@pytest.mark.parametrize(("typed", "agrees"), [("y\n", True), ("n\n", False)])
def test_the_user_is_asked_once_and_only_on_a_terminal(profile, tmp_path, typed, agrees):
    flash = ("saygo", "flash", profile.path, "--port", tmp_path / "no board")
    assert "Ask the user" not in call(*flash).stderr
    assert "Ask the user" in on_a_terminal(*flash, typed=typed)[1]
    assert exported(Profile.open(profile.path)).control.learn_from_use == agrees
    assert "Ask the user" not in on_a_terminal(*flash, typed="")[1]
