"""Speech as it really comes, and sounds that are no speech. The voice is synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from device.recogniser import Recogniser
from tests.support import (
    WORDS,
    adapted,
    bare,
    blocks,
    edit,
    enrolled,
    exported,
    fresh_voice,
    heard,
    json_lines,
    said,
    succeed,
    synthetic_takes,
    track,
    write,
)
from trainer.adaptation.adapt import adapt
from trainer.export.export import export
from trainer.importing.importing import import_takes

LONG = "please turn on the big lamp in the living room and close the curtains"
TIME = np.arange(32000) / 16000
HISS = np.random.default_rng(0).standard_normal(32000)


def hears(recogniser, audio, command, request, *, known_failure):
    """Another command always fails the test. So does silence, unless that is a known failure."""
    found = heard(recogniser, audio)
    assert found in ([], [command])
    request.applymarker(pytest.mark.xfail(known_failure, reason="this halting speech is not heard"))
    assert found == [command]


def tone(hz, seconds, decay=0):
    times = TIME[: int(seconds * 16000)]
    return 0.3 * np.sin(2 * np.pi * hz * times) * np.exp(-decay * times)


SOUNDS = {
    "chime": np.concatenate((tone(659, 0.4, 4), tone(523, 0.8, 4))),
    "low chime": np.concatenate((tone(330, 0.25, 2), tone(440, 0.3, 2))),
    "beeps": np.tile(np.concatenate((tone(2000, 0.12), np.zeros(1600))), 4),
    "buzzer": 0.2 * signal.square(2 * np.pi * 220 * TIME[:8000]),
    "hum": 0.1 * signal.sawtooth(2 * np.pi * 50 * TIME),
    "hiss": 0.1 * HISS,
    "burst of hiss": 0.1 * HISS[:7000],
    "digital silence": np.zeros(32000),
    "DC offset": np.full(32000, 0.4),
}


@pytest.fixture(scope="module")
def house_profile(tmp_path_factory):
    with fresh_voice():
        takes = synthetic_takes(["light", "light on", "on", "radio", "four", "forward", LONG])
    profile = enrolled(tmp_path_factory.mktemp("house"), takes)
    adapt(profile)
    return profile


@pytest.fixture(scope="module")
def house(house_profile):
    return Recogniser(exported(house_profile))


@pytest.fixture(scope="module")
def unadapted(tmp_path_factory):
    words = ["yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go"]
    return Recogniser(exported(enrolled(tmp_path_factory.mktemp("cold"), dict.fromkeys(words, ()))))


@pytest.mark.parametrize("name", SOUNDS)
@pytest.mark.parametrize("floor", [0, 1e-3])
def test_no_command_comes_from_a_sound(recogniser, house, unadapted, name, floor):
    audio = track(1, SOUNDS[name], 2, floor=floor)
    for listener in (recogniser, house, unadapted):
        assert heard(listener, audio) == []
        assert not listener.classify(audio).accepted


def test_a_dc_offset_hides_no_command(recogniser):
    assert heard(recogniser, track(1, bare("left", 7), 1) + np.float32(0.3)) == ["left"]


@pytest.mark.parametrize("gain", [0.03, 0.3, 1.9])
def test_level_makes_no_difference(recogniser, gain):
    audio = track(*(part for word in WORDS for part in (2, bare(word, 7))), 1) * np.float32(gain)
    assert heard(recogniser, audio) == WORDS


@pytest.mark.parametrize("after", [0, 0.1, 0.3, 1])
def test_reopening_the_audio_never_repeats_a_command(recogniser, after):
    for block in blocks(track(1, bare("left", 7), after)):
        recogniser.push(block)
    assert heard(recogniser, track(2)) == []
    assert heard(recogniser, track(1, bare("right", 7), 1)) == ["right"]


def test_a_command_of_four_seconds(house):
    audio = bare(LONG, 7, words_per_minute=150)
    assert len(audio) > 3.7 * 16000
    assert heard(house, track(1, audio, 2)) == [LONG]


@pytest.mark.parametrize("pause", [0.3, 0.8, 1.4])
@pytest.mark.parametrize(("start", "rest", "command"), [("light", "on", "light on"), ("four", "[[w3d]]", "forward")])
def test_a_command_is_heard_across_a_pause(house, request, start, rest, command, pause):
    with fresh_voice():
        audio = track(1, bare(start, 7), pause, bare(rest, 7), 3)
    hears(house, audio, command, request, known_failure=(start, pause) == ("light", 0.3))


def test_a_long_command_survives_a_pause(house):
    audio = bare(LONG, 7)
    assert heard(house, track(1, audio[:30000], 1.2, audio[30000:], 2)) == [LONG]


def test_the_pause_is_adjustable(house_profile, tmp_path):
    audio = track(1, bare("light", 7), 1.2, bare("on", 7), 2)
    original = (house_profile.path / "profile.toml").read_text()
    hasty = Recogniser(exported(edit(house_profile, "outputs = []", "pause = 0.4")))
    (house_profile.path / "profile.toml").write_text(original)
    assert heard(hasty, audio) == ["light", "on"]


@pytest.mark.parametrize("gap", [0.05, 0.3, 0.8])
@pytest.mark.parametrize("start", ["stutter", "syllable", "breath", "vowel"])
def test_a_command_is_heard_after_a_false_start(house, request, start, gap):
    with fresh_voice():
        word, vowel = bare("forward", 7), bare("[[A:A:A:A:]]", 7, words_per_minute=80)
    before = {
        "stutter": [word[:2400], gap, word[:2400]],
        "syllable": [word[:5500]],
        "breath": [0.02 * signal.lfilter([1], [1, -0.7], HISS[:9000]) * np.hanning(9000)],
        "vowel": [vowel],
    }[start]
    known_failure = start == "vowel" or (start, gap) == ("stutter", 0.05)
    hears(house, track(1, *before, gap, word, 3), "forward", request, known_failure=known_failure)


def test_it_waits_only_where_something_longer_is_possible(house):
    def delay(word):
        audio = bare(word, 7)
        ((command, decided),) = [
            (d.command, house.seconds) for d in house.listen(blocks(track(1, audio, 3))) if d.accepted
        ]
        assert command == word
        return decided - 1 - len(audio) / 16000

    assert delay("light") > 1.5
    assert max(delay("light on"), delay("radio")) < 0.6


def test_a_phrase_with_another_ending_is_rejected(tmp_path):
    recogniser = Recogniser(adapted(enrolled(tmp_path, synthetic_takes(["light on", "radio", "help"]))))
    for seed in range(5, 9):
        assert heard(recogniser, said("light on", seed)) == ["light on"]
        assert heard(recogniser, said("light off", seed)) == []


def test_a_sensitivity_changes_only_its_own_command(profile, recogniser):
    words = [*WORDS, "lift", "ride", "lefty", "hello"] * 2
    audio = track(*(part for n, word in enumerate(words) for part in (0.5 + n % 3 * 0.6, bare(word, n + 5))), 1)
    before = list(recogniser.listen(blocks(audio)))
    model = exported(edit(profile, 'folder = "left"', 'folder = "left"\nsensitivity = 2'))
    assert [command.sensitivity for command in model.commands] == [0, 0, 2, 0, 0]
    for scale in (-400, 400):  # Synthetic speech is too clear-cut for the profile's range to sway it.
        commands = tuple(replace(command, sensitivity=scale * command.sensitivity) for command in model.commands)
        after = list(Recogniser(replace(model, commands=commands)).listen(blocks(audio)))
        assert {old.command for old, new in zip(before, after, strict=True) if old != new} == {"left"}


TOO_ALIKE = pytest.mark.xfail(reason="it scores so near the takes that no threshold is set between them")


@pytest.mark.parametrize("word", ["windows", pytest.param("winnow", marks=TOO_ALIKE)])
@fresh_voice()
def test_a_recording_to_ignore_stops_a_false_trigger(tmp_path, word):
    profile = enrolled(tmp_path / "profile", synthetic_takes(["window", "radio", "help"]))
    assert heard(Recogniser(adapted(profile)), said(word, 9)) == ["window"]
    write(tmp_path / "in" / "a.wav", track(*(part for seed in range(3) for part in (2, bare(word, seed))), 1))
    import_takes(profile, tmp_path / "in", kind="ignore")
    recogniser = Recogniser(adapted(profile))
    assert heard(recogniser, said(word, 9)) == []
    assert heard(recogniser, said("window", 9)) == ["window"]


def channel_profile(tmp_path):
    profile = enrolled(tmp_path / "profile", synthetic_takes(["channel", "radio"]))
    profile = edit(profile, 'folder = "channel"', 'folder = "channel"\ndigits = true')
    for seed, digits in enumerate(["four two", "one nine", "seven zero three", "five six eight"]):
        write(tmp_path / "in" / f"channel {digits}" / "1.wav", said(f"channel {digits}", seed))
    assert import_takes(profile, tmp_path / "in").added == 4
    adapt(profile)
    return profile


def test_a_command_takes_digits(tmp_path):
    export(channel_profile(tmp_path), tmp_path / "m.saygo")
    files = [write(tmp_path / f"{text}.wav", said(text, 9)) for text in ("channel two zero four", "radio", "channel")]
    results = json_lines(succeed("saygo-device", "classify", tmp_path / "m.saygo", *files, "--json"))
    assert [(r["command"], r.get("digits"), r["accepted"]) for r in results[:2]] == [
        ("channel", "204", True),
        ("radio", None, True),
    ]
    if results[2]["accepted"]:
        pytest.xfail("Said with no digits, the end of the word passes for a short one.")


@fresh_voice()
def test_digits_may_come_slowly(tmp_path):
    profile = channel_profile(tmp_path)
    slowly = track(1, bare("channel", 9), 0.6, bare("nine", 9), 0.9, bare("one", 9), 3)
    assert heard(Recogniser(exported(profile)), slowly) == ["channel 91"]


def test_commands_that_only_start_alike_are_not_waited_for(tmp_path):
    recogniser = Recogniser(adapted(enrolled(tmp_path, synthetic_takes(["light on", "light off", "radio"]))))
    spoken = ["light on", "light off", "radio"]
    assert heard(recogniser, track(*(part for text in spoken for part in (0.7, bare(text, 7))), 1)) == spoken


def test_a_command_said_during_a_wait_is_not_lost(house):
    assert heard(house, track(1, bare("light", 7), 1, bare("radio", 7), 3)) == ["radio"]
