"""Prompted recording, renamed commands, and what is said before a flash."""

import numpy as np
import pytest

from device.recogniser import Recogniser
from tests.support import (
    WORDS,
    adapted,
    bare,
    blocks,
    call,
    edit,
    enrolled,
    heard,
    load,
    on_a_terminal,
    said,
    synthetic_takes,
    track,
)
from trainer.adaptation.adapt import adapt
from trainer.export.export import build
from trainer.profile.folder import Profile
from trainer.recording.recording import Recorder, as_wav, patient_endpointer, prompts
from trainer.recording.renaming import renamings, settle


def slowly(gap, seed=0):
    return track(bare("for", seed), gap, bare("ward", seed), floor=0)


def seconds(path):
    return len(load(path)) / 16000


def test_bad_takes_are_refused_and_recording_carries_on_where_it_stopped(tmp_path):
    profile = Profile.create(tmp_path, ["left", "right"])
    left, recorder = profile.settings.commands[0], Recorder(profile)

    def verdict(*parts):
        recorder.prompt(after_a_break=True)
        return recorder.listen(blocks(track(*parts)), left)

    assert "Heard nothing" in verdict(12).text
    assert "too loud" in verdict(1, np.clip(30 * bare("left"), -1, 1), 2).text
    assert "before its prompt" in verdict(bare("left")[1500:], 2).text
    assert verdict(0.2, bare("left"), 2).take
    assert [(command.name, n) for command, n in prompts(profile, 2)] == [("right", 1), ("left", 2), ("right", 2)]


def test_a_soft_take_is_faint_only_if_a_plain_one_was_asked_for(tmp_path):
    profile = Profile.create(tmp_path, ["left"])
    left, recorder, verdicts = profile.settings.commands[0], Recorder(profile), []
    for seed in range(2):
        recorder.prompt(after_a_break=True)
        word = bare("left", seed)
        verdicts.append(recorder.listen(blocks(track(1, word * 0.0015 / word.std(), 2, floor=3e-5)), left).text)
    assert verdicts == ["It is faint: move the microphone closer.", ""]


def test_the_rest_of_a_word_is_never_taken_for_the_next_and_the_pause_is_learned(tmp_path):
    profile = Profile.create(tmp_path, "wheelchair")
    forward, backward = profile.settings.commands[1:3]
    recorder, queue = Recorder(profile), [forward, backward]
    for block in blocks(track(1, slowly(1.6), 3, slowly(2.1), 4.5, bare("backward"), 4.5)):
        if queue and (verdict := recorder.push(block, queue[0])):
            queue = queue[1:] if verdict.take else [verdict.again, *queue]
            recorder.prompt()
    lengths = [seconds(take) for command in (forward, backward) for take in profile.takes(command)]
    assert lengths == pytest.approx([len(word) / 16000 + 1.2 for word in (slowly(2.1), bare("backward"))], abs=0.15)
    assert patient_endpointer(profile).patience == pytest.approx(1.5 * 2.1, abs=0.3)


def test_a_slow_forward_does_not_reverse_the_chair(tmp_path):
    takes = synthetic_takes(["wake", *WORDS]) | {"forward": [track(0.3, slowly(0.7, n), 0.3) for n in range(3)]}
    recogniser = Recogniser(adapted(enrolled(tmp_path, takes, "wheelchair"), "word-map"))
    for gap in (0.5, 0.7, 1):
        assert heard(recogniser, track(1, slowly(gap, 7), 2)) == ["forward"]


@pytest.mark.parametrize("new_word", [True, False])
def test_a_renamed_command_keeps_one_word(profile, new_word):
    profile = edit(profile, 'name = "forward"', 'name = "jarvis"')
    assert "were recorded as 'forward'" in str(build(profile).model.cautions)
    fresh = profile.add_take(profile.settings.commands[0], as_wav(said("jarvis")))
    (renaming,) = renamings(profile)
    profile = settle(profile, renaming, new_word=new_word)
    command = profile.settings.commands[0]
    assert (command.say, profile.takes(command) == [fresh]) == (("jarvis", True) if new_word else ("forward", False))
    assert renamings(profile) == []


def test_a_terminal_is_asked_about_a_renaming_and_a_script_is_warned(profile, tmp_path):
    profile, take = edit(profile, 'name = "forward"', 'name = "jarvis"'), tmp_path / "jarvis.wav"
    take.write_bytes(as_wav(said("jarvis")))
    done = call("saygo", "import", profile.path, take)
    assert (done.returncode, "Warning: 3 takes of 'jarvis'" in done.stderr) == (0, True)
    status, shown = on_a_terminal("saygo", "import", profile.path, take, typed="perhaps\ny\n")
    assert (status, shown.count("a new word for it?")) == (0, 2)
    assert len(profile.takes(profile.settings.commands[0])) == 1


def test_motion_without_takes_and_a_hard_stop_are_named(tmp_path):
    takes = synthetic_takes(["wake", "forward", "left", "right", "help"])
    profile = enrolled(tmp_path, takes | {"stop": [said(word) for word in ("stop", "banana", "eleven")]}, "wheelchair")
    adapt(profile, "word-map")
    findings = build(profile).findings
    expected = [
        "no takes of 'backward'",
        "'stop' is hard to trigger",
        "not been measured",
        "'help' reaches no",
        "'long way' reach no output",
    ]
    assert [text for text in expected for finding in findings if text in finding] == expected
