import shutil

import pytest

from device.recogniser import Recogniser
from firmware_bridge.errors import SaygoError
from tests.support import WORDS, adapted, edit, enrolled, exported, said, synthetic_takes
from trainer.adaptation.adapt import adapt
from trainer.adaptation.method import Candidate
from trainer.adaptation.methods import CANDIDATES, METHODS
from trainer.adaptation.takes import Studier
from trainer.adaptation.validation import CrossValidation
from trainer.export.export import build, export
from trainer.profile.recording import as_wav
from trainer.user_model import UserModel

ODD = {"lamp": "banana", "灯": "umbrella", "door": "elephant"}  # Names, and what this user says for them.


def odd_takes(count):
    return {name: [said(text, seed) for seed in range(count)] for name, text in ODD.items()}


@pytest.mark.parametrize("method", METHODS)
def test_each_method_learns_odd_words_beside_commands_with_no_takes(tmp_path, method):
    profile = enrolled(tmp_path, odd_takes(2) | {"stop": [], "window": []})
    recogniser = Recogniser(adapted(profile, method))
    assert UserModel.load(profile.models()[-1]).method.split()[0] == method
    for name, text in (ODD | {"stop": "stop", "window": "window"}).items():
        assert recogniser.classify(said(text, 9)).command == name


def test_one_take_is_enough_but_gives_no_estimate(tmp_path):
    profile = enrolled(tmp_path, odd_takes(1))
    assert "cannot be estimated" in "".join(adapt(profile).lines())
    decision = Recogniser(exported(profile)).classify(said("umbrella", 9))
    assert (decision.command, decision.accepted) == ("灯", True)


def test_cross_validation_leaves_a_recipe_that_does_badly(base, tmp_path):
    studier = Studier(base)
    takes = {name: [studier.take(tmp_path, audio) for audio in own] for name, own in synthetic_takes(WORDS).items()}
    good = CANDIDATES[0]
    bad = Candidate("muddled", "", lambda enrolment: dict(zip(WORDS[::-1], good.fit(enrolment).values(), strict=True)))
    validation = CrossValidation(base, {word: word for word in WORDS}, takes)
    assert validation.choose([bad, good]) is good
    assert validation.choose([good, bad]) is good


def test_a_name_with_no_pronunciation_needs_takes(tmp_path):
    with pytest.raises(SaygoError, match="cannot tell how '灯' sounds"):
        build(enrolled(tmp_path, {"灯": []}))


def test_adapting_needs_takes_and_a_known_method(tmp_path, profile):
    with pytest.raises(SaygoError, match="no usable takes"):
        adapt(enrolled(tmp_path / "empty", {"go": []}))
    with pytest.raises(SaygoError, match="Choose one of: word-map"):
        adapt(profile, "magic")


def test_the_same_takes_export_the_same_bytes(profile, model_file):
    shutil.rmtree(profile.path / "models")
    adapt(profile)
    assert build(profile).content == model_file.read_bytes()


def test_a_renamed_command_keeps_its_model(profile):
    profile = edit(profile, 'name = "left"', 'name = "port"')
    assert build(profile).warnings == []
    assert Recogniser(exported(profile)).classify(said("left", 9)).command == "port"


def test_export_notices_what_the_model_has_not_seen(profile):
    profile.add_take(profile.settings.commands[2], as_wav(said("left", 50)))
    assert "'left'" in build(profile).warnings[0]
    with pytest.raises(SaygoError, match="'horn' is new"):
        build(edit(profile, "[[commands]]", '[[commands]]\nname = "horn"\n[[commands]]'))


def test_export_does_not_overwrite_other_kinds_of_file(profile):
    with pytest.raises(SaygoError, match="not a model"):
        export(profile, profile.path / "profile.toml")


def test_a_damaged_stored_model_is_reported(profile):
    path = profile.models()[-1]
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(SaygoError, match=r"damaged.*saygo adapt"):
        build(profile)
