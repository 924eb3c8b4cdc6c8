import numpy as np
import pytest

from tests.support import WORDS, arabic, bare, enrolled, load, said, synthetic_takes, track
from trainer.adaptation.adapt import adapt
from trainer.common.edit_distance import edit_distance
from trainer.export.export import build
from trainer.features.quality import is_clipped
from trainer.recording.recording import as_wav


@pytest.mark.parametrize("voice", ["synthetic", "real"])
def test_bad_takes_are_named_left_out_and_kept(tmp_path, voice):
    def take(word, number):
        return said(word, number) if voice == "synthetic" else load(arabic(word)[number])

    profile = enrolled(tmp_path, {word: [take(word, n) for n in range(3)] for word in WORDS})
    forward, backward, left, right, _ = profile.settings.commands
    whole = take("left", 4)
    bad = {
        "no speech": profile.add_take(forward, as_wav(track(1, floor=0.003))),
        "clipped": profile.add_take(backward, as_wav(np.clip(take("backward", 4) * 30, -0.7, 0.7))),
        "cut off": profile.add_take(left, as_wav(whole[: np.abs(whole).argmax() + 160])),
        "sounds like 'stop'": profile.add_take(right, as_wav(take("stop", 4))),
        "not audio": profile.add_take(right, b"hello" * 50),
    }
    report = adapt(profile)
    assert (report.takes, len(report.left_out)) == (15, len(bad))
    for cause, path in bad.items():
        assert any(cause in line and str(path) in line for line in report.left_out)
        assert path.exists()


def test_a_piece_of_a_word_and_several_words_are_left_out(tmp_path):
    profile = enrolled(tmp_path, synthetic_takes(["forward", "umbrella", "left", "right"]))
    _, umbrella, left, _ = profile.settings.commands
    whole = bare("forward", 5)
    bad = {
        "a piece of 'forward'": profile.add_take(umbrella, as_wav(track(0.4, whole[len(whole) // 2 :], 0.4))),
        "several words, among them 'right'": profile.add_take(
            left, as_wav(track(0.4, bare("left"), 0.7, bare("right"), 0.4))
        ),
    }
    report = adapt(profile, "word-map")
    assert [
        cause for cause, path in bad.items() for line in report.left_out if cause in line and str(path) in line
    ] == list(bad)


def test_a_word_that_was_cut_in_two_in_every_take_is_pointed_out(tmp_path):
    takes = synthetic_takes(WORDS) | {
        "forward": synthetic_takes(["for"])["for"],
        "backward": synthetic_takes(["ward"])["ward"],
    }
    profile = enrolled(tmp_path, takes)
    (doubt,) = adapt(profile, "word-map").doubts
    assert "'backward' sound like the end of 'forward'" in doubt
    assert doubt in build(profile).model.cautions


@pytest.mark.parametrize("hz", [90, 140, 260])
@pytest.mark.parametrize("overtone", [0, 0.1, 0.4])
def test_a_hum_is_clipped_only_if_its_peaks_are_cut(hz, overtone):
    phase = 2 * np.pi * hz * np.arange(12000) / 16000
    hum = 0.3 * (np.sin(phase) + overtone * np.sin(2 * phase))
    assert (is_clipped(track(0.3, hum, 0.3)), is_clipped(track(0.3, hum.clip(-0.2, 0.2), 0.3))) == (False, True)


def test_tightly_trimmed_takes_are_fine(tmp_path):
    report = adapt(enrolled(tmp_path, {word: [bare(word, seed) for seed in range(3)] for word in WORDS}))
    assert report.left_out + report.warnings + report.doubts == []


def test_a_flawed_take_is_used_if_there_is_no_other(tmp_path):
    report = adapt(enrolled(tmp_path, {"left": [np.clip(30 * said("left"), -1, 1)]}))
    assert report.takes == 1
    assert "clipped" in report.warnings[0]


def test_commands_that_sound_alike_are_pointed_out(tmp_path):
    takes = synthetic_takes(["right", "forward", "stop", "radio"]) | {
        "write": [said("right", seed) for seed in (5, 6, 7)]
    }
    report = adapt(enrolled(tmp_path, takes))
    assert report.alike == [("right", "write")]
    assert report.record_next in ("right", "write")
    assert {frozenset(confusion[:2]) for confusion in report.confusions} == {frozenset(("right", "write"))}
    assert report.left_out == []


def test_the_command_with_fewest_takes_is_recorded_next(tmp_path):
    assert adapt(enrolled(tmp_path, synthetic_takes(WORDS[:3]) | synthetic_takes(["help"], 1))).record_next == "help"


@pytest.mark.parametrize(("first", "second", "edits"), [("kitten", "sitting", 3), ("", "12", 2), ("123", "13", 1)])
def test_edit_distance(first, second, edits):
    assert edit_distance(first, second) == edits
