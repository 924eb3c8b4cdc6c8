"""Simulated effort and halting, against Praat and against their own accounts of time."""

import numpy as np
import parselmouth
import pytest

from tests.support import bare
from trainer.augmentation.halting import OUTSIDE, block, hold
from trainer.augmentation.tempo import HOP
from trainer.augmentation.voice import strain


def pitch_and_second_formant(audio):
    sound = parselmouth.Sound(audio.astype(float), 16000)
    pitches = sound.to_pitch().selected_array["frequency"]
    formant = parselmouth.praat.call(sound.to_formant_burg(), "Get quantile", 2, 0, 0, "hertz", 0.5)
    return np.median(pitches[pitches > 0]), formant


@pytest.mark.parametrize("seed", range(4))
def test_effort_raises_the_pitch_and_keeps_the_vowel_and_the_length(seed):
    audio = bare("[[A:A:A:]]")
    raised = strain(audio, np.random.default_rng(seed), effort=0.6)
    pitch, formant = np.divide(pitch_and_second_formant(raised), pitch_and_second_formant(audio))
    assert 1.15 < pitch < 2.2
    assert formant == pytest.approx(1, abs=0.2)
    assert len(raised) == pytest.approx(len(audio), abs=4 * HOP)


@pytest.mark.parametrize("halt", [block, hold])
@pytest.mark.parametrize("seed", range(5))
def test_halting_adds_its_hops_inside_the_word_and_loses_no_sound(halt, seed):
    word = bare("forward")
    audio = np.pad(word[: len(word) // HOP * HOP], 20 * HOP)
    hops = len(audio) // HOP
    longer, sources = halt(audio, np.random.default_rng(seed), hops=50)
    assert len(longer) == len(sources) * HOP
    assert len(sources) == pytest.approx(hops + 50, abs=1)
    assert set(sources.tolist()) >= set(range(hops - 1))
    assert (np.diff(sources[sources != OUTSIDE]) >= 0).all()
    assert sources[:15].tolist() == list(range(15))
