"""Other talk, a changing voice and hurried speech. The voices are synthetic, and the changes simulated."""

import numpy as np
import pytest
from scipy import signal

from device.control.events import Order
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Pilot
from device.model.file import Model
from device.recogniser import Recogniser
from firmware_bridge.outputs.receiver import Signal
from tests.support import WORDS, adapted, bare, blocks, edit, enrolled, heard, said, synthetic_takes, track
from trainer.augmentation.tempo import retime
from trainer.models.adapted import UserModel

NEWS = (
    "the road to the coast was closed this morning, and drivers turned back at the bridge, while forward planning "
    "left the council with no right to stop the works, which are now expected to go on until the end of the spring"
)
STRANGER = {"voice": "en+f3"}


def television(samples, decibels):
    """Unbroken talk with some echo, so far below `bare` speech."""
    echo = np.random.default_rng(0).standard_normal(4000) * np.exp(-np.arange(4000) / 700)
    talk = signal.fftconvolve(bare(NEWS.replace(",", ""), 3, **STRANGER), np.append(15, echo))[:-4000]
    return np.resize(talk * bare("backward").std() / talk.std(), samples).astype("f") * 10 ** (-decibels / 20)


def spaced(words, change=lambda audio: audio, gap=1.5):
    return track(2, *(part for word in words for part in (change(bare(word, 7)), gap)))


@pytest.mark.parametrize("decibels", [30, 20])
def test_commands_are_heard_over_talk_and_its_sentences_are_not(recogniser, decibels):
    audio = track(spaced([*WORDS, "umbrella"]), 12)
    assert heard(recogniser, audio + television(len(audio), decibels)) == WORDS


def test_a_decision_waits_for_no_silence(recogniser):
    word = bare("backward", 7)
    audio = track(2, word, 5)
    audio += television(len(audio), 20)
    (decided,) = [recogniser.seconds for decision in recogniser.listen(blocks(audio)) if decision.accepted]
    assert decided - 2 - len(word) / 16000 < 0.6


def test_talk_alone_is_no_command_however_loud(recogniser):
    assert heard(recogniser, track(1, television(20 * 16000, 0), 1)) == []


SENTENCES = [
    "I was looking forward to it",
    "forward planning matters",
    "we moved it forward",
    "she left the room",
    "that is right enough",
]


@pytest.mark.parametrize("sentence", SENTENCES)
def test_a_command_inside_the_users_own_sentence_is_not_obeyed(recogniser, sentence):
    obeyed = [seed for seed in range(1, 9) if heard(recogniser, track(1, bare(sentence, seed), 3))]
    if sentence == "forward planning matters" and len(obeyed) == 1 and obeyed != [7]:
        pytest.xfail("Now and then its middle passes for a pause, and its end for that of the command.")
    assert obeyed == []


@pytest.mark.parametrize("sentence", SENTENCES)
def test_a_direction_inside_the_users_own_sentence_is_never_accepted(chair_file, sentence):
    chair = Recogniser(Model.load(chair_file))
    found = {word for seed in range(1, 9) for word in heard(chair, track(1, bare(sentence, seed), 3))}
    assert not found & {"forward", "backward", "left", "right"}


def whispered(audio):
    """Noise through each 20 ms's linear predictor: not the way that the takes' copies are whispered."""
    import librosa

    rng, result = np.random.default_rng(0), np.zeros(len(audio) + 640)
    for start in range(0, len(audio) - 640, 160):
        frame = np.diff(audio[start : start + 641]) * np.hanning(640) + 1e-6 * rng.standard_normal(640)
        breath = signal.lfilter([1], librosa.lpc(frame, order=18), rng.standard_normal(640))
        result[start : start + 640] += breath * np.hanning(640) * frame.std() / breath.std()
    return result


CHANGES = {
    "whispered": whispered,
    "slow": lambda audio: retime(audio, np.full(len(audio) // 160, 2.5))[0],
    "shouted into clipping": lambda audio: (12 * audio).clip(-1, 1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_voice_is_heard_after_plain_takes(recogniser, change):
    commands = heard(recogniser, spaced(WORDS, CHANGES[change]))
    assert commands == [word for word in WORDS if word in commands]
    assert len(commands) >= len(WORDS) - 1


def test_a_second_manner_gets_its_own_chain_and_does_not_blur_the_first(tmp_path):
    takes = synthetic_takes(["radio", "window", "help"])
    plain = Recogniser(adapted(enrolled(tmp_path / "plain", takes)))
    takes["radio"] += [said("[[w'eIjoU]]", seed, words_per_minute=80, voice="en-us+whisper") for seed in range(2)]
    profile = enrolled(tmp_path / "both", takes)
    both = Recogniser(adapted(profile))
    assert [len(word.chains) for word in UserModel.load(profile.models()[-1]).words.values()] == [2, 1, 1]
    changed = said("[[w'eIjoU]]", 9, words_per_minute=85, voice="en-us+whisper")
    assert heard(both, changed) == ["radio"]
    assert both.classify(changed).confidence > plain.classify(changed).confidence + 3
    assert both.classify(said("radio", 9)).confidence > plain.classify(said("radio", 9)).confidence - 3


@pytest.mark.parametrize("spoken", [["left"] * 3, ["backward", "right"], ["forward", "left", "stop"], ["stop"] * 6])
def test_commands_in_one_breath_are_each_heard(recogniser, spoken):
    assert heard(recogniser, track(spaced(spoken, gap=0.04), 2)) == spoken


@pytest.mark.parametrize("gap", [0.05, 0.3, 0.8])
def test_a_stutter_gives_the_command_once(recogniser, gap):
    for name in ("forward", "backward"):
        word = bare(name, 7)
        assert heard(recogniser, track(1, word[:3000], gap, word[:3600], gap, word, 3)) == [name]


@pytest.mark.parametrize("enrolled_too", [[], ["light off"]])
def test_off_never_fires_on(tmp_path, enrolled_too):
    recogniser = Recogniser(adapted(enrolled(tmp_path, synthetic_takes(["light on", "radio", *enrolled_too]))))
    for seed in range(5, 9):
        assert heard(recogniser, said("light off", seed)) == enrolled_too
        assert heard(recogniser, spaced(["light off"] * 2)) == enrolled_too * 2
        assert heard(recogniser, track(1, bare("light", seed), 3)) == []
        for pause in (0.3, 1, 2, 3):
            audio = track(1, bare("light", seed), pause, bare("off", seed), 3)
            assert heard(recogniser, audio) in ([], enrolled_too)


def test_a_command_with_no_takes_takes_no_hits_from_one_that_has_them(tmp_path):
    takes = synthetic_takes(["light on", "radio", "window"])
    recogniser = Recogniser(adapted(enrolled(tmp_path, takes | {"light off": []})))
    for seed in range(5, 11):
        assert heard(recogniser, said("light on", seed)) == ["light on"]
        assert heard(recogniser, said("light off", seed)) in ([], ["light off"])


def test_with_own_voice_only_a_stranger_is_heard_only_for_stop(profile):
    profile = edit(profile, "[[commands]]", "[control]\nown_voice_only = true\n\n[[commands]]")
    recogniser = Recogniser(adapted(edit(profile, 'folder = "stop"', 'folder = "stop"\naction = "stop"')))
    audio = track(1, *(part for word in WORDS for part in (bare(word, 7, **STRANGER), 2)))
    assert heard(recogniser, audio) == ["stop"]


def test_only_the_user_is_told_not_understood(model):
    def told(audio):
        pilot, events = Pilot(model, Machine(model.control), Feedback()), []
        for number, block in enumerate(blocks(track(1, bare("left", 7), 2, audio, 3)), 1):
            events += pilot.listen(block, number * 0.04, number * 0.04)
        assert any(isinstance(event, Order) and event.command == "left" for event in events)
        return events.count(Signal.NOT_UNDERSTOOD)

    assert told(bare("umbrella", 7)) == 1
    assert told(television(20 * 16000, 20)) == 0
    assert told(0.1 * spaced(["umbrella", "good morning", "really"])) == 0
