import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal

from tests.support import CORPORA, WORDS, load, need_corpora, said
from tools.research.analysis import equal_error_rate, gaps_from_praat, substituted
from trainer.analysis.verification import PhoneVerifier, Scores, prompt_of
from trainer.analysis.voice import measure, middle
from trainer.corpora.manifest import read_manifest


@pytest.mark.parametrize(("pitch", "formants"), [(100, (700, 1200)), (125, (300, 2300)), (200, (600, 1800))])
def test_a_made_vowel_is_measured(pitch, formants):
    audio = signal.lfilter([1], [1, -0.95], np.arange(8000) % (16000 // pitch) == 0)
    for hz in (*formants, 2900, 3700, 4600):
        audio = signal.lfilter(
            [1], np.poly(np.exp((-np.pi * 80 + np.array([2j, -2j]) * np.pi * hz) / 16000)).real, audio
        )
    voice = measure((0.1 * audio / audio.std()).astype(np.float32))
    assert middle(voice.pitch) == pytest.approx(pitch, rel=0.01)
    assert [middle(track) for track in voice.formants.T] == pytest.approx(formants, rel=0.08)


def test_noise_and_silence_have_no_pitch():
    for scale in (0, 0.1):
        voice = measure(scale * np.random.default_rng(0).standard_normal(8000, np.float32))
        assert middle(voice.pitch) is None
    assert middle(voice.loudness) == pytest.approx(-20, abs=0.5)


@pytest.mark.parametrize("real", [False, True])
def test_pitch_and_formants_agree_with_praat(real):
    if real:
        need_corpora()
    clips = [load(r.path) for r in read_manifest(CORPORA / "eval/commands.csv")[::40]] if real else map(said, WORDS)
    assert np.median(np.concatenate([gaps_from_praat(clip) for clip in clips]), axis=0).max() < 0.05


@given(arrays(float, 8, elements=st.integers(-50, 50), unique=True), st.integers(-1000, 1000))
def test_scores_ignore_a_constant_and_one_best_knows_the_winner(likelihoods, constant):
    scores = Scores.of(likelihoods, 2)
    assert vars(Scores.of(likelihoods + constant, 2)) == pytest.approx(vars(scores), abs=1e-6)
    assert (scores.one_best > 0) == (likelihoods.argmax() == 2)


def test_a_wrong_vowel_is_the_worst_sound(base):
    verifier = PhoneVerifier(base)
    segments = verifier.verify(prompt_of("sheep"), verifier.points(said("shop")))
    worst = min(segments, key=lambda segment: segment.scores.one_best)
    assert (worst.phone, worst.scores.mark) == ("IY", "poor")


def test_verification_tells_substituted_prompts_on_real_speech(base):
    need_corpora()
    pairs = list(substituted(PhoneVerifier(base), read_manifest(CORPORA / "eval/commands.csv")[::10]))
    assert equal_error_rate(*([scores.one_best for scores in side] for side in zip(*pairs, strict=True))) < 0.22
