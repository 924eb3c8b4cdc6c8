"""Where in a take the word is found. The voice is synthetic."""

import numpy as np
import pytest
from scipy import signal

from device.audio.format import RATE
from tests.support import bare, track
from trainer.features.takes import FeatureExtractor

_NOISE = np.random.default_rng(0).standard_normal(2400)
STRAYS = {
    "thump": signal.sosfilt(signal.butter(2, 400, fs=RATE, output="sos"), _NOISE) * np.hanning(2400) * 0.4,
    "click": _NOISE[:400] * np.linspace(0.2, 0, 400),
    "someone far off": 0.06 * bare("the", voice="en-us+f3"),
}


def seconds(base, audio):
    return FeatureExtractor(base).take(None, audio).length / 50


@pytest.mark.parametrize("name", STRAYS)
@pytest.mark.parametrize("order", [1, -1], ids=["after", "before"])
def test_a_stray_sound_is_no_part_of_the_word(base, name, order):
    word = bare("help")
    with_stray = track(0.4, *(word, 0.9, STRAYS[name])[::order], 0.4)
    assert seconds(base, with_stray) == pytest.approx(seconds(base, track(0.4, word, 0.4)), abs=0.1)


@pytest.mark.parametrize("last", ["on", "up", "off"])
@pytest.mark.parametrize("gain", [1, 0.35])
def test_a_short_soft_word_after_a_pause_is_a_part_of_it(base, last, gain):
    first = bare("television")
    assert seconds(base, track(0.4, first, 1.2, gain * bare(last), 0.4)) > len(first) / RATE + 1.2
