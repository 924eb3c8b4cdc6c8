from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.errors import ModelError
from device.model import container
from device.model.file import Model
from device.model.sentence_verifier import CONTEXT, SentenceVerifier
from device.model.tables import SCORE_PER_NAT
from device.recogniser import Recogniser
from device.search.spelling import log_odds, state_scores
from tests.support import CORPORA, edit, exported, fresh_voice, heard, load, need_corpora
from tools.model.sentence_verifier.build import fit_sentence_verifier
from tools.model.sentence_verifier.network import UNIT, activations, fit_network, quantised
from tools.model.sentence_verifier.talk import Labelled, read_sentences
from trainer.adaptation.adapt import adapt
from trainer.corpora.manifest import read_manifest
from trainer.lexicon.pronounce import transcriptions
from trainer.profile.folder import Profile


def anywhere(folder, words):
    profile = Profile.create(folder, words)
    for word in words:
        profile = edit(profile, f'name = "{word}"', f'name = "{word}"\nanywhere = true')
    return profile


@pytest.fixture(scope="module", autouse=True)
def own_synthesiser():
    with fresh_voice():
        yield


@pytest.fixture(scope="module")
def spelt(tmp_path_factory):
    return exported(anywhere(tmp_path_factory.mktemp("spelt") / "p", ["father", "doctor"]))


def test_the_integer_network_follows_the_float_one_and_names_the_states_that_it_was_taught():
    rng = np.random.default_rng(0)
    states = np.repeat(rng.integers(5, size=100), 20)
    frames = (rng.normal(0, 300, (5, 8))[states] + rng.normal(0, 100, (len(states), 8))).astype(np.int16)
    network = fit_network([Labelled(frames, states)], 5, steps=60)
    scores = state_scores(quantised(network), frames, range(6, 1000)) / SCORE_PER_NAT
    rows = np.array([frames[t + CONTEXT].ravel() for t in range(6, 1000)]) / UNIT
    exact = activations(network, rows)[-1]
    assert np.abs(scores - exact).max() < 0.03 * np.ptp(exact)
    assert np.mean(scores.argmax(axis=1) == states[6:1000]) > 0.95


def test_only_a_model_that_needs_the_network_carries_it(spelt, home_file, tmp_path):
    assert spelt.sentence_verifier
    assert not Model.load(home_file).sentence_verifier  # Its "help" has takes.
    assert not exported(Profile.create(tmp_path / "alone", ["father"])).sentence_verifier
    chair = exported(Profile.create(tmp_path / "chair", "wheelchair"))
    assert [command.name for command in chair.commands if command.spellings] == ["help"]


def test_spellings_survive_the_stored_adapted_model(profile):
    profile = edit(profile, "[[commands]]", '[[commands]]\nname = "go left"\nanywhere = true\n\n[[commands]]')
    adapt(profile)
    model = exported(profile)
    assert {c.name: list(map(len, c.spellings)) for c in model.commands if c.spellings} == {"go left": [3 * 6]}


@pytest.mark.parametrize("spelling", [(), (1, 2), (1, 2, 800), (-1, 2, 3), (1,) * 402])
def test_a_spelling_that_the_network_cannot_score_is_refused(spelt, spelling):
    commands = (replace(spelt.commands[0], spellings=(spelling,)), *spelt.commands[1:])
    with pytest.raises(ModelError, match="out of range"):
        Model.from_bytes(replace(spelt, commands=commands).to_bytes())


def test_spellings_without_their_network_are_refused(spelt):
    with pytest.raises(ModelError, match="out of range"):
        Model.from_sections(container.unpack(spelt.to_bytes()) | {"sentences": b""})


@given(st.integers(0, 1700), st.binary(min_size=4, max_size=4), st.sampled_from([3, 4]), st.integers(1, 40))
def test_a_damaged_network_is_refused_or_gives_a_number(base, place, patch, replaced, length):
    content = base.sentence_verifier.to_bytes()
    try:
        verifier = SentenceVerifier.from_bytes(content[:place] + patch + content[place + replaced :])
    except ValueError:
        return
    frames = np.random.default_rng(place).integers(-2047, 2048, (length, 96), np.int16)
    assert np.isfinite(log_odds(verifier, frames, range(length), [tuple(range(1, 31))]))


def test_words_with_no_takes_are_found_in_real_sentences_and_their_rhymes_are_not(spelt):
    need_corpora()
    recogniser, talk = Recogniser(spelt), read_manifest(CORPORA / "eval" / "talk.csv")

    def share_heard(word, said):
        clips = [each for each in talk if said & set(each.text.split()) and (word in said or word not in each.text)]
        return np.mean([word in heard(recogniser, load(each.path)) for each in clips])

    assert share_heard("father", {"father"}) >= 0.5
    assert share_heard("doctor", {"doctor"}) >= 0.5
    assert share_heard("father", {"mother", "rather", "other"}) <= 0.05


def test_training_on_a_few_readers_prefers_the_words_that_were_said(base):
    need_corpora()
    sentences = read_sentences(read_manifest(CORPORA / "train" / "talk.csv")[::80], base, 0)
    # The weights need words that come again, so the held-out readers say theirs three times.
    verifier = fit_sentence_verifier(sentences[:3] * 2 + sentences, base, steps=250)
    sentence, wins = sentences[0], []
    for place, word in enumerate(sentence.words):
        frames = np.flatnonzero(sentence.places == place)
        if len(transcriptions(word)[0]) >= 3:
            spellings = [[base.pronunciation(transcriptions(each)[0]).states] for each in (word, "kettle")]
            right, wrong = (
                log_odds(verifier, sentence.features.frames, range(frames[0], frames[-1]), s) for s in spellings
            )
            wins.append(right > wrong)
    assert np.mean(wins) > 0.8
