"""Which voice says a profile's sentences. The natural one is the real one, from huggingface.co."""

import os
import shutil

import numpy as np
import parselmouth
import pytest

from firmware_bridge.errors import SaygoError
from tests.support import ROOT, call, edit, require, succeed
from trainer.export.export import build
from trainer.lexicon import espeak, piper
from trainer.profile.folder import Profile
from trainer.settings.settings import USUAL_VOICE

SENTENCE = "I am thirsty, and would like some tea"


@pytest.fixture(scope="module")
def network():
    try:
        return piper.fetched(USUAL_VOICE, lambda *_: None)
    except piper.Unavailable:
        require(False, "huggingface.co")


@pytest.fixture
def talker(tmp_path):
    profile = Profile.create(tmp_path / "user", ["tea"])
    return edit(profile, 'folder = "tea"', f'folder = "tea"\naction = "speak {SENTENCE}"')


def speaker_of(profile):
    """By the pitch that Praat finds in the stored sentence: eSpeak's man speaks near 100 Hz, and the woman over 170."""
    model = build(profile).model
    pitch = parselmouth.Sound(model.phrases[0].audio(model.speech), 16000).to_pitch().selected_array["frequency"]
    return "natural" if np.median(pitch[pitch > 0]) > 150 else "espeak"


def offline(tmp_path):
    return os.environ | {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": str(tmp_path / "empty")}


def test_a_new_profile_has_the_natural_voice_and_keeps_it_offline(network, talker, tmp_path):
    shares = []
    content = build(talker, lambda done, total: shares.append(done / total)).content
    assert (speaker_of(talker), shares[-1]) == ("natural", 1)
    done = call("saygo", "export", talker.path, "-o", tmp_path / "model.saygo", env=offline(tmp_path))
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "model.saygo").read_bytes() == content


def test_offline_espeak_stands_in_with_a_warning_until_the_voice_can_be_had(network, talker, tmp_path):
    done = call("saygo", "export", talker.path, "-o", tmp_path / "model.saygo", env=offline(tmp_path))
    assert done.returncode == 0
    (warning,) = done.stderr.splitlines()
    assert f"{USUAL_VOICE} could not be downloaded" in warning
    assert speaker_of(talker) == "natural"


def test_a_download_tells_its_progress(network, tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    told = []
    assert tmp_path in piper.fetched(USUAL_VOICE, lambda *counts: told.append(counts)).parents
    size = network.stat().st_size
    assert (told[0], told[-1]) == ((0, size), (size, size))


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_released_profile_keeps_espeak(version, tmp_path):
    profile = Profile.open(shutil.copytree(ROOT / "tests" / "formats" / version / "profile", tmp_path / "user"))
    assert profile.settings.natural_voice == ""


def test_with_no_natural_voice_or_in_another_language_espeak_speaks(talker, monkeypatch):
    monkeypatch.setattr(piper, "fetched", lambda *_: pytest.fail("It went to the internet."))
    assert speaker_of(edit(talker, f'natural_voice = "{USUAL_VOICE}"\n', "")) == "espeak"
    edit(talker, "version = 1", f'version = 1\nnatural_voice = "{USUAL_VOICE}"')
    assert speaker_of(edit(talker, SENTENCE, "Я хочу пить")) == "espeak"
    edit(talker, "Я хочу пить", "Ich habe Durst")
    assert speaker_of(edit(talker, "[[commands]]", '[control]\nvoice = "de"\n[[commands]]')) == "espeak"


def test_a_natural_voices_name_is_understood_as_the_language_too(network, talker):
    edit(talker, f'natural_voice = "{USUAL_VOICE}"\n', "")
    assert speaker_of(edit(talker, "[[commands]]", f'[control]\nvoice = "{USUAL_VOICE}"\n[[commands]]')) == "natural"


def test_a_voice_is_loaded_from_a_folder_and_a_wrong_one_is_named(network, talker, tmp_path):
    (folder := talker.path / "my voice é").mkdir()
    talker = edit(talker, USUAL_VOICE, folder.name)
    with pytest.raises(SaygoError, match="There is no Piper voice at"):
        build(talker)
    shutil.copy(f"{network}.json", folder / "mine.onnx.json")
    (folder / "mine.onnx").write_bytes(network.read_bytes()[:1000])
    with pytest.raises(SaygoError, match="does not work"):
        build(talker)
    shutil.copy(network, folder / "mine.onnx")
    succeed("saygo", "export", talker.path, "-o", tmp_path / "model.saygo", env=offline(tmp_path))
    assert speaker_of(talker) == "natural"


def test_the_two_copies_of_espeak_leave_each_other_alone(network):
    before = espeak.ipa("water")
    espeak.speak("Wasser", voice="de")
    assert 0.4 < len(piper.speak("water", network)) / 16000 < 2
    assert espeak.ipa("water") == before
