"""The spotter, the cues and the integer network, each against something independent."""

import itertools

import numpy as np
import parselmouth
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.features.cues import PER_DB, PER_OCTAVE, PITCH, CueMeter
from device.model import container
from device.model.file import Model
from device.model.verifier import INPUTS, SHIFT, SHIPPED_VERIFIER, Verifier
from device.search.spotter import Spotter
from tests.device.test_search import graph_of
from tests.support import ROOT, bare
from trainer.augmentation.rooms import room_decay, room_response


@given(st.integers(0, 1000))
def test_the_network_agrees_with_floats(base, seed):
    verifier, one = base.verifier, 1 << SHIFT
    deviations = np.random.default_rng(seed).normal(0, 1.5, INPUTS)
    measures = np.rint(verifier.centres + deviations * one**2 / verifier.gains).astype(np.int64)
    hidden, last = (layer / one for layer in verifier.layers)
    inputs = ((measures - verifier.centres) * verifier.gains / one**2).clip(-5, 5)
    expected = last[:, :-1] @ np.maximum(hidden[:, :-1] @ inputs + hidden[:, -1], 0) + last[:, -1]
    np.testing.assert_allclose(verifier(measures), expected, atol=0.05)


@given(st.integers(0, 40), st.binary(min_size=1, max_size=4), st.integers(0, 8))
def test_a_damaged_network_is_refused_or_safe_to_run(base, place, patch, cut):
    content = base.verifier.to_bytes()
    try:
        verifier = Verifier.from_bytes((content[:place] + patch + content[place + len(patch) :])[: len(content) - cut])
    except ValueError:
        return
    assert np.isfinite(verifier(np.full(INPUTS, 2**24))).all()


def test_a_file_of_format_2_is_given_the_shipped_base_models_verifier(base):
    path = ROOT / "tests/formats/2/neural.saygo"
    assert container.unpack(path.read_bytes())["verifier"] != SHIPPED_VERIFIER.read_bytes()
    assert Model.load(path).verifier.to_bytes() == SHIPPED_VERIFIER.read_bytes() == base.verifier.to_bytes()


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 30)), max_size=6), st.integers(1, 50))
def test_the_spotter_finds_planted_words_however_they_are_spaced_and_chunked(planted, chunk):
    states, expected = [], []
    for word, gap in planted:
        states += [0] * gap
        expected.append((len(states), len(states) + 12))
        states += np.repeat(2 + 4 * word + np.arange(4), 3).tolist()
    scores = np.where(np.arange(10) == np.array(states + [0] * 40)[:, None], 0, -900).astype(np.int32)
    spotter, found = Spotter(graph_of([4, 4], [0, 1], [-1, -1]), 10), []
    while (now := spotter.clock) < len(scores):
        if spotted := spotter.advance(scores[now:][:chunk], np.full(len(scores[now:][:chunk]), 200, np.int32)):
            found.append(spotted)
            assert spotter.clock == spotted[1] + 10
    assert found == expected


@pytest.mark.parametrize("voice", ["en-us", "en-us+f3"])
def test_pitch_agrees_with_praat_and_loudness_with_the_gain(base, voice):
    audio, meter = bare("a yellow lion", voice=voice), CueMeter(base.front_end.open())
    count = len(audio) // 320
    pitches = meter.timbre(audio, count)[:, PITCH]
    praat = parselmouth.Sound(audio.astype(float), 16000).to_pitch().selected_array["frequency"]
    own = 50 * 2 ** (np.median(pitches[pitches > 0]) / PER_OCTAVE)
    assert own == pytest.approx(np.median(praat[praat > 0]), rel=0.05)
    assert meter.loudness(audio, count).max() - meter.loudness(audio / 10 + 0.2, count).max() == 20 * PER_DB


def test_a_rebuilt_room_dies_away_as_the_measured_one_does():
    rng = np.random.default_rng(0)
    measured = rng.standard_normal(12800) * 1000 ** (-np.arange(12800) / 8000)
    measured[0] = 20
    rebuilt = room_response(room_decay(measured), rng)
    for start, end in itertools.pairwise((0, 400, 1600, 4000, 8000)):
        shares = [np.square(each[start:end]).sum() / np.square(each).sum() for each in (measured, rebuilt)]
        assert 10 * np.log10(shares[0] / shares[1]) == pytest.approx(0, abs=3)
