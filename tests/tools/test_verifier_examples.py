"""The verifier's examples come from the decoder itself."""

from dataclasses import replace

import numpy as np

from device.features.cues import CueMeter
from device.recogniser import Recogniser
from tests.support import bare, blocks, track
from tools.model.caching import cache_key
from tools.model.verifier.examples import _matches
from tools.model.verifier.scenes import Scene


def test_each_command_that_the_board_accepts_is_an_example_with_the_same_span(model, base):
    audio, front_end = track(1, bare("left", 7), 0.03, bare("forward", 7), 2, bare("stop", 7), 2), base.front_end.open()
    scene = Scene("quiet", CueMeter(front_end).features(front_end.push(audio), audio), [])
    examples = {(model.commands[each.command].name, each.first, each.end): each for each in _matches(model, scene)}
    accepted = [each for each in Recogniser(model).listen(blocks(audio)) if each.accepted]
    found = [examples[each.command, round(each.start * 50), round(each.end * 50)] for each in accepted]
    assert [each.masked for each in found[1:]] == [True, False]


def test_the_cache_notices_a_changed_base_model(base):
    assert cache_key(base) == cache_key(replace(base)) != cache_key(replace(base, quiet=base.quiet * np.float32(1.01)))
