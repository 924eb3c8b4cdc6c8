import io
import re
import shutil
import zipfile

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from device.errors import AudioError
from firmware_bridge.errors import SaygoError
from tests.support import arabic, bare, edit, load, require, said, track, write
from tools.research.analysis import CODECS, encode
from trainer.importing import sources
from trainer.importing.importing import import_takes
from trainer.importing.splitting import split_repeats
from trainer.profile.decoding import read_recording
from trainer.profile.folder import Profile


def counts(profile):
    return [len(profile.recordings(command)) for command in profile.settings.commands]


@pytest.mark.parametrize("suffix", CODECS)
def test_a_phone_recording_is_recognised(tmp_path, recogniser, suffix):
    require(suffix != "amr" or shutil.which("sox"), "sox")
    audio = read_recording(encode(tmp_path / f"A.{suffix.upper()}", said("backward", 7)), max_seconds=5)
    assert recogniser.classify(audio).command == "backward"
    with pytest.raises(AudioError, match="longer than"):
        read_recording(tmp_path / f"A.{suffix.upper()}", max_seconds=0.5)


def test_every_lossless_form_gives_the_same_samples_and_one_take(tmp_path):
    samples = np.rint(said("left") * 32768) / 32768
    plain = write(tmp_path / "left" / "plain.wav", samples)
    samples, hum = load(plain), 1e-4 * np.sin(np.arange(len(samples)))
    for subtype in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE"):
        soundfile.write(tmp_path / "left" / f"{subtype}.wav", samples, 16000, subtype)
    write(tmp_path / "left" / "a.flac", samples.astype(np.float64))
    for name, pair in {"dead": (hum, samples), "twin": (samples, samples), "reversed": (samples, -samples)}.items():
        soundfile.write(tmp_path / "left" / f"{name}.wav", np.column_stack(pair), 16000, "FLOAT")
    content = plain.read_bytes()
    for length in (0, 2000, 2**31, 2**32 - 1):
        size = length.to_bytes(4, "little")
        (tmp_path / "left" / f"{length}.wav").write_bytes(content[:4] + size + content[8:40] + size + content[44:])
    (tmp_path / "left" / "tagged.wav").write_bytes(content + b"LIST\x0c\0\0\0INFOISFT\0\0\0\0")
    for path in (tmp_path / "left").iterdir():
        np.testing.assert_array_equal(load(path), samples, path.name)
    report = import_takes(Profile.create(tmp_path / "profile", ["left"]), tmp_path / "left")
    assert (report.added, report.known, report.left_out) == (1, 13, [])


@pytest.mark.parametrize(("rate", "subtype"), [(8000, "PCM_16"), (22050, "PCM_U8"), (96000, "PCM_24")])
def test_other_rates_and_depths_are_recognised(tmp_path, recogniser, rate, subtype):
    soundfile.write(tmp_path / "a.wav", soxr.resample(said("forward", 7), 16000, rate), rate, subtype)
    assert recogniser.classify(read_recording(tmp_path / "a.wav", max_seconds=5)).command == "forward"


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(["wav", "m4a", "webm"]), st.integers(0, 900), st.binary(max_size=6), st.booleans())
def test_a_damaged_file_is_read_or_refused(tmp_path, suffix, place, patch, cut):
    content = encode(tmp_path / f"a.{suffix}", np.full(1600, 0.1, np.float32)).read_bytes()
    (tmp_path / "b").write_bytes(content[:place] + patch + (b"" if cut else content[place + len(patch) :]))
    try:
        assert np.isfinite(read_recording(tmp_path / "b", max_seconds=5)).all()
    except AudioError as error:
        assert "b " in str(error)


def test_a_playlist_opens_no_other_file(tmp_path):
    write(tmp_path / "other.wav", said("left"))
    (tmp_path / "a.m4a").write_text(f"ffconcat version 1.0\nfile {tmp_path}/other.wav\n")
    with pytest.raises(AudioError, match="not audio"):
        read_recording(tmp_path / "a.m4a", max_seconds=5)


@pytest.mark.parametrize("zipped", [False, True])
def test_names_as_people_give_them(tmp_path, zipped):
    profile = Profile.create(tmp_path / "profile", ["Lights on", "tv", "tv 2", "été", "channel"])
    profile = edit(profile, 'folder = "channel"', "digits = true")
    names = ["Lights on (2).wav", "LIGHTS_ON-03.WAV", "lights on - Copy.wav", "monday/lights on/tv.wav", "tv (2).wav"]
    names += ["tv 2 (3).wav", "E\u0301TE\u0301 take 1.wav", "channel 42 (2).wav", "radio/1.wav", "radio/2.wav"]
    for seed, name in enumerate([*names, "._tv.wav", "__MACOSX/tv.wav", "Thumbs.db/tv.wav"]):
        write(tmp_path / "in" / name, said("go", seed))
    source = shutil.make_archive(tmp_path / "Takes", "zip", tmp_path, "in") if zipped else "in"
    report = import_takes(profile, tmp_path / source)
    assert counts(profile) == [4, 1, 1, 1, 1]
    assert list(profile.digit_takes(profile.settings.commands[4])) == ["42"]
    assert [reason.split("in/")[1] for reason in report.left_out] == ["radio is not named after a command. Rename it."]


def test_a_zip_writes_nowhere_else_and_a_huge_one_is_refused(tmp_path, monkeypatch):
    profile, wav = Profile.create(tmp_path / "profile", ["left"]), io.BytesIO()
    soundfile.write(wav, said("left"), 16000, format="WAV")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{tmp_path}/left.wav", wav.getvalue())
        archive.writestr("zeros", bytes(2**21))
    assert import_takes(profile, tmp_path / "a.zip").added == 1
    assert not (tmp_path / "left.wav").exists()
    monkeypatch.setattr(sources, "MAX_BYTES", 2**20)
    with pytest.raises(SaygoError, match="Make it smaller"):
        import_takes(profile, tmp_path / "a.zip")
    (tmp_path / "b.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:-30])
    with pytest.raises(SaygoError, match="damaged"):
        import_takes(profile, tmp_path / "b.zip")


@pytest.mark.parametrize(
    ("script", "takes"),
    [
        (["left", 0.6, "left", 0.9, "left", 3, "left"], 4),
        (["light", 1.2, "off"], 1),
        (["light", 0.45, "off", 1.2, "light", 0.45, "off", 1.2, "light", 0.45, "off"], 3),
        (["left", 2.6, "forward"], 2),
    ],
)
def test_repeats_are_split_and_a_pause_is_not(script, takes):
    parts = [bare(part, seed) if isinstance(part, str) else part for seed, part in enumerate(script)]
    assert len(split_repeats(track(0.5, *parts, 0.5), pause=1.5)) == takes


def test_real_repeats_are_split_once(tmp_path):
    words = ["open", "stop", "seven", "next"]
    profile = Profile.create(tmp_path / "profile", words)
    for word in words:
        write(tmp_path / "in" / f"{word}.wav", track(*(p for t in arabic(word, 2)[:5] for p in (load(t), 0.4))))
    assert re.match("Cut in/next.wav into 5 takes", import_takes(profile, tmp_path / "in").summary())
    assert counts(profile) == [5] * 4
    assert import_takes(profile, tmp_path / "in").added == 0
