"""What halts a step and what does not, in audio time. Cries and machines are simulated; the words are real."""

from dataclasses import replace

import numpy as np
import pytest

from device.control.events import SILENCE, Cause, Happening, Note
from device.control.halting import VoiceWatch
from device.control.spectra import SpectrumMeter, packed, unpacked
from device.model.file import Model
from device.recogniser import Recogniser
from tests.flight import fly
from tests.support import CORPORA, bare, blocks, exported, load, need_corpora, refusal, succeed, track, write
from tools.control.driving import cries
from tools.control.driving.scene import User
from tools.control.driving.sounds import CRIES, LEVEL, at_level, cry, quieter, room_sound
from tools.control.stop_times import timed
from trainer.augmentation.voice import whisper
from trainer.editing.room_teaching import RoomError, learn_room
from trainer.profile.folder import Profile

_TRIALS = 50


@pytest.mark.parametrize("speaker", [0, 4, 7])
def test_every_sound_that_stands_out_halts_in_time_and_none_after_the_word_lets_a_step_start(speaker, tmp_path):
    need_corpora()
    user = User.of(CORPORA / "eval", speaker, tmp_path)
    trials = [cries.trial(user, CORPORA / "eval", seed) for seed in range(_TRIALS * speaker, _TRIALS * (speaker + 1))]
    assert [trial.about for trial in trials if trial.ran_on] == []
    assert [trial.about for trial in trials if trial.follows_word and trial.moved] == []
    assert sum(trial.follows_word for trial in trials) >= 3
    assert sum(bool(trial.moved) and trial.audible is not None for trial in trials) >= 15


NOTICED_LATE = pytest.mark.xfail(reason="Known limit: 38 dB under the word and in its echo, it is noticed late.")


@pytest.mark.parametrize(
    ("speaker", "seed"),
    [(2, 325), (5, 843), pytest.param(1, 207, marks=NOTICED_LATE)],
    ids=["a faint swell", "a short soft syllable", "a very faint swell"],
)
def test_a_sound_that_begins_under_the_words_echo_lets_no_step_start(tmp_path, speaker, seed):
    need_corpora()
    trial = cries.trial(User.of(CORPORA / "eval", speaker, tmp_path), CORPORA / "eval", seed)
    assert not (trial.follows_word and trial.moved)


@pytest.fixture(scope="module")
def chair(chair_file):
    return timed(Model.load(chair_file), 2.5)


def word(text):
    return at_level(bare(text, 7), LEVEL)


def machine(kind, down_db, seconds=20, seed=0):
    return quieter(room_sound(None, kind, seed, seconds), down_db)


def taught(model, sound):
    return replace(model, control=replace(model.control, room=learn_room(SpectrumMeter().push(track(sound)))))


def with_sound(audio, sound, moment):
    audio = audio.copy()
    audio[round(moment * 16000) :][: len(sound)] += sound[: len(audio) - round(moment * 16000)]
    return audio


def first_step(model, audio):
    """When it started, and how long it lasted."""
    return next(((start, end - start) for _, start, end in fly(model, audio)[0]), (None, 0))


@pytest.mark.parametrize("kind", CRIES)
def test_a_soft_sound_halts_however_often_it_came_before(chair, kind):
    sound = quieter(cry(kind, np.random.default_rng(0)), 25)
    audio = track(*[sound, 0.7] * 4, word("wake"), 1, sound, 1, word("forward"), 4, floor=1e-4)
    start, seconds = first_step(chair, audio)
    assert seconds == pytest.approx(2.5, abs=0.05)
    assert 0.5 < first_step(chair, with_sound(audio, sound, start + 0.5))[1] < (2 if kind == "swell" else 0.7)


def test_a_ventilator_halts_until_it_is_taught_and_a_faint_voice_or_a_shout_still_does(chair):
    calm = with_sound(track(7, word("wake"), 2, word("forward"), 4), machine("ventilator", 25), 0)
    assert first_step(chair, calm)[1] < 2
    model = taught(chair, machine("ventilator", 25, seed=1))
    start, seconds = first_step(model, calm)
    assert seconds == pytest.approx(2.5, abs=0.05)
    cough = at_level(np.random.default_rng(0).standard_normal(2400), LEVEL)
    for sound in (0.3 * word("oh"), 0.3 * whisper(word("oh"), np.random.default_rng(0)), cough, 3 * word("hey")):
        assert 0.6 < first_step(model, with_sound(calm, sound, start + 0.6))[1] <= 0.6 + 0.15


def test_a_motor_that_starts_with_the_chair_halts_it_until_it_is_taught(chair):
    audio = track(1, word("wake"), 1, word("forward"), 4)
    start, _ = first_step(chair, audio)
    audio = with_sound(audio, machine("motor", 22), start + 0.1)
    model = taught(chair, machine("motor", 22, seed=1))
    assert first_step(chair, audio)[1] < 0.3
    assert first_step(model, audio)[1] == pytest.approx(2.5, abs=0.05)
    assert 0.4 < first_step(model, with_sound(audio, 0.2 * word("ah"), start + 0.4))[1] <= 0.55


def test_what_was_taught_excuses_nothing_as_loud_as_the_user(chair):
    audio = track(1, word("wake"), 1, word("forward"), 4)
    audio = with_sound(audio, machine("motor", 0), first_step(chair, audio)[0] + 0.1)
    assert first_step(taught(chair, machine("motor", 0, seed=1)), audio)[1] < 0.3


def test_the_t_of_right_is_seldom_taken_for_a_voice(tmp_path):
    """Strangers' words, whose last consonant the recogniser often leaves out of the word."""
    need_corpora()
    recogniser, followed = Recogniser(exported(Profile.create(tmp_path, ["left", "right", "stop"]))), []
    for path in sorted((CORPORA / "eval/commands/right").iterdir()):
        audio = track(load(path), floor=1e-4)
        for decision in (each for each in recogniser.listen(blocks(audio)) if each.accepted):
            followed.append(VoiceWatch(audio, decision.start, decision.end).after_db > SILENCE)
    assert len(followed) > 40
    assert np.mean(followed) < 0.1


def test_a_word_that_comes_hard_on_other_speech_starts_nothing(chair):
    spans, events = fly(chair, track(1, word("wake"), 1.5, word("no"), 0.4, word("forward"), 3))
    assert spans == []
    assert Note(Happening.DROPPED, "forward", Cause.VOICE_BEFORE) in events
    assert len(fly(chair, track(1, word("wake"), 0.4, word("forward"), 3))[0]) == 1


@pytest.mark.parametrize("moment", [3, 15])
def test_a_voice_in_the_rooms_recording_is_not_taught(moment):
    moan = quieter(cry("moan", np.random.default_rng(0)), 25)
    with pytest.raises(RoomError, match=f"A sound {moment} seconds in"):
        learn_room(SpectrumMeter().push(with_sound(track(machine("ventilator", 25)), moan, moment)))


def test_talk_cannot_be_taught():
    need_corpora()
    with pytest.raises(RoomError, match="television cannot be taught"):
        learn_room(SpectrumMeter().push(track(quieter(room_sound(CORPORA / "eval", "talk")[:320000], 25))))


def test_a_sound_is_taught_only_if_the_softest_voice_halts_over_it(tmp_path):
    def files(down_db, count=3):
        moan = quieter(cry("moan", np.random.default_rng(0)), down_db)
        return "--files", room, write(tmp_path / "voice.wav", track(1, *[moan, 2] * count))

    profile = Profile.create(tmp_path / "anna", "wheelchair").path
    room = write(tmp_path / "room.wav", track(machine("motor", 20)))
    assert "None of the user's sounds" in refusal("saygo", "room", profile, *files(35))
    assert "Only 2" in refusal("saygo", "room", profile, *files(15, 2))
    assert exported(Profile.open(profile)).control.room == ()
    assert "all 3" in succeed("saygo", "room", profile, *files(15))
    assert exported(Profile.open(profile)).control.room
    (profile / "room.json").write_text('{"version": 1, "spectra": [[1, 2]]}')
    assert "room.json is damaged" in refusal("saygo", "export", profile, "-o", tmp_path / "m")
    succeed("saygo", "room", profile, "--forget")
    assert Profile.open(profile).settings.control.room == ()


def test_spectra_cross_the_link_to_within_a_quarter_of_a_decibel():
    powers = SpectrumMeter().push(track(0.3, 10 * word("forward"), floor=0).clip(-1, 1))
    assert np.abs(10 * np.log10(unpacked(packed(powers)) / powers)).max() < 0.251
