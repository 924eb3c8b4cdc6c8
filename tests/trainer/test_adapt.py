import functools
import shutil
from dataclasses import replace

import numpy as np
import pytest

from device.model.file import Model
from device.recogniser import Recogniser
from device.search.decoder import Decoder
from firmware_bridge.errors import SaygoError
from tests.support import WORDS, adapted, edit, enrolled, exported, said, synthetic_takes
from trainer.adaptation.adapt import adapt
from trainer.adaptation.fit.candidate import Candidate, Fit
from trainer.adaptation.fit.cross_validation import CrossValidation
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.model import fit_model
from trainer.adaptation.select.selection import CANDIDATES, choose
from trainer.adaptation.select.transfer import with_allowance, with_unrecorded
from trainer.export.export import build, export
from trainer.features.takes import FeatureExtractor
from trainer.fixed_point.assemble import assemble
from trainer.fixed_point.scorer import Scorer
from trainer.models.adapted import UserModel
from trainer.recording.recording import as_wav
from trainer.settings.settings import CommandSettings, Settings

front_end_of = functools.cache(lambda base: base.front_end.open())
ODD = {"lamp": "banana", "灯": "umbrella", "door": "elephant"}  # Names, and what this user says for them.


def odd_takes(count):
    return {name: [said(text, seed) for seed in range(count)] for name, text in ODD.items()}


@pytest.mark.parametrize("method", ["word-map", "map", "mllr-map", "bi-map", "map-ti"])
def test_each_method_learns_odd_words_beside_commands_with_no_takes(tmp_path, method):
    profile = enrolled(tmp_path, odd_takes(2) | {"stop": [], "window": []})
    recogniser = Recogniser(adapted(profile, method))
    assert UserModel.load(profile.models()[-1]).method.split()[0] == method
    for name, text in (ODD | {"stop": "stop", "window": "window"}).items():
        assert recogniser.classify(said(text, 9)).command == name


@pytest.mark.parametrize(("says", "method"), [({word: word for word in ODD.values()}, "vfs"), (ODD, "none")])
def test_only_takes_that_sound_like_their_spelling_teach_commands_with_none(tmp_path, says, method):
    takes = {name: [said(text, seed) for seed in range(2)] for name, text in says.items()}
    profile = enrolled(tmp_path, takes | {"window": []})
    assert adapt(profile).method.rpartition(" by ")[2].split()[0] == method
    decision = Recogniser(exported(profile)).classify(said("window", 9))
    assert (decision.command, decision.accepted) == ("window", True)


@pytest.fixture(scope="module")
def enrolment(base):
    extractor = FeatureExtractor(base)
    takes = {word: [extractor.take(None, audio) for audio in own] for word, own in synthetic_takes(WORDS, 2).items()}
    takes["灯"] = [extractor.take(None, said("umbrella"))]
    return Enrolment.of(base, {word: word for word in [*takes, "window"]}, takes)


@pytest.mark.parametrize("candidate", CANDIDATES, ids=str)
def test_whatever_a_method_makes_is_stored_exported_and_decoded(enrolment, candidate, tmp_path):
    (tmp_path / "m.npz").write_bytes(fit_model(enrolment, with_allowance(candidate)).to_bytes())
    model = UserModel.load(tmp_path / "m.npz")
    board = assemble(model, Settings(tuple(CommandSettings(key, key, "") for key in model.words)))
    decoder, front_end = Decoder(Model.from_bytes(board.to_bytes())), front_end_of(enrolment.base)
    for name, text in {"backward": "backward", "灯": "umbrella", "window": "window"}.items():
        assert decoder.classify(front_end.clip(said(text, 9))).command == name


def test_a_command_with_no_takes_keeps_a_chain_for_any_voice_beside_those_for_the_user(enrolment):
    chains = with_unrecorded(CANDIDATES[0], enrolment).fit(enrolment).chains["window"]
    (anyones,) = enrolment.vocabulary["window"].priors
    assert {np.array_equal(chain.means, anyones.means) for chain in chains} == {True, False}


def test_many_commands_with_no_takes_get_no_variants(enrolment):
    many = replace(
        enrolment, vocabulary=enrolment.vocabulary | dict.fromkeys(map(str, range(50)), enrolment.vocabulary["window"])
    )
    assert len(with_unrecorded(CANDIDATES[0], many).fit(many).chains["window"]) == 1


def test_a_reranker_can_overturn_the_search_on_the_board(enrolment):
    model = fit_model(enrolment, next(candidate for candidate in CANDIDATES if candidate.method == "rerank"))
    frames = front_end_of(enrolment.base).clip(said("left", 9))
    scorer = Scorer(replace(model, reranker=dict.fromkeys(model.words["left"].chains[0].labels.tolist(), 1000.0)))
    assert scorer.keys[Scorer(model)(frames).command] == "left" != scorer.keys[scorer(frames).command]


def test_one_take_is_enough_but_gives_no_estimate(tmp_path):
    profile = enrolled(tmp_path, odd_takes(1))
    assert "cannot be estimated" in "".join(adapt(profile).lines())
    decision = Recogniser(exported(profile)).classify(said("umbrella", 9))
    assert (decision.command, decision.accepted) == ("灯", True)


def test_cross_validation_leaves_a_recipe_that_does_badly(base, tmp_path):
    extractor = FeatureExtractor(base)
    takes = {name: [extractor.take(tmp_path, audio) for audio in own] for name, own in synthetic_takes(WORDS).items()}
    good = CANDIDATES[0]
    bad = Candidate("muddled", "", lambda e: Fit(dict(zip(WORDS[::-1], good.fit(e).chains.values(), strict=True))))
    validation = CrossValidation(base, texts := {word: word for word in WORDS}, takes)
    assert choose(base, texts, takes, validation, [bad, good]) is good
    assert choose(base, texts, takes, validation, [good, bad]) is good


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
