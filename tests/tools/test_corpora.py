"""The hosts are not reached. Small archives with the published layouts stand in for them, on a local server."""

import functools
import http.server
import io
import tarfile
import threading
import zipfile

import numpy as np
import pytest
import scipy.io
import soundfile

from firmware_bridge.errors import SaygoError
from tests.support import CORPORA, load, need_corpora
from tools.corpora import preparing
from tools.corpora.preparing import prepare, shipped_subsets
from tools.corpora.recipes import SOURCES
from trainer.corpora.manifest import read_manifest

NOISE = "noise-04216879-3aa5-4298-ba6d-cff702c040be"
# By archive: each wanted member, with its group, its name there, its speaker and its text.
WANTED = {
    "train-clean-100.tar.gz": {
        "LibriSpeech/train-clean-100/1088/134315/1088-134315-0000.flac": "talk,ls1088/1088-134315-0000,ls1088,a b's"
    },
    "dev-clean.tar.gz": {
        "LibriSpeech/dev-clean/3170/137482/3170-137482-0025.flac": "talk,ls3170/3170-137482-0025,ls3170,c"
    },
    "speech_commands_v0.02.tar.gz": {
        "./go/7de97453_nohash_0.wav": "commands,go/7de97453_nohash_0,7de97453,go",
        "./_background_noise_/pink_noise.wav": "noise,pink_noise,,",
    },
    "speech_commands_v0.01.tar.gz": {"./bed/004ae714_nohash_0.wav": "commands,bed/004ae714_nohash_0,004ae714,bed"},
    "speechocean762.tar.gz": {"speechocean762/WAVE/SPEAKER0036/000360013.WAV": "learners,so0036/000360013,so0036,d e"},
    "arabic-speech-commands.zip": {
        "top/dataset/zoom in/00000021_NO_03.wav": "repeats,ar21/zoom-in_03,ar21,zoom-in",
        "top/background_noise/washing_machine.wav": "noise,washing_machine,,",
    },
    "DSPSpeech-20.zip": {"top/speech_data/120/120-17-02.wav": "repeats,zh21/open_02,zh21,open"},
    "emodb.zip": {"wav/03a02Wc.wav": "changed,de03/angry_a02_2,de03,a02"},
    "glosowemisie.zip": {
        "top/commands/J13.wav": "changed,pl1/plain_goraco_3,pl1,goraco",
        "top/commands/O45.wav": "changed,pl2/later_zaslon_2,pl2,zaslon",
    },
    "air_database_release_1_4.zip": {"AIR_1_4/air_phone_kitchen_hfrp_1.mat": "rooms,air_phone_kitchen_hfrp_1,,"},
    "IR-Library.zip": {"top/Rooms/Residential/Paul's Place Mono Clap.wav": "rooms,paul-s-place-mono-clap,,"},
    "ovos-ww-community-dataset.zip": {f"top/not-wake-words/noises/home/{NOISE}.wav": f"triggers,{NOISE},,"},
    "ESC-50.zip": {"top/audio/1-100032-A-0.wav": "sounds,1-100032-A,,"},
}
OTHERS = {
    "train-clean-100.tar.gz": {
        "LibriSpeech/train-clean-100/1088/134315/1088-134315.trans.txt": "1088-134315-0000 A B'S\n"
    },
    "dev-clean.tar.gz": {"LibriSpeech/dev-clean/3170/137482/3170-137482.trans.txt": "3170-137482-0025 C\n\n"},
    "speech_commands_v0.01.tar.gz": {"./go/7de97453_nohash_0.wav": "an older copy", "./dog/0_nohash_0.wav": ""},
    "speechocean762.tar.gz": {"speechocean762/train/text": "000360013\tD E\n"},
    "DSPSpeech-20.zip": {f"top/speech_data/{n}/{n}-00-01.wav": "" for n in range(100, 120)},
    "emodb.zip": {"wav/03a02Wb.wav": "", "wav/03a02La.wav": ""},
    "IR-Library.zip": {"top/Rooms/Residential/._Paul's Place Mono Clap.wav": "a resource fork"},
}
ROWS = [row.split(",") for members in WANTED.values() for row in members.values()]
SUBSETS = {group: [name for own, name, *_ in ROWS if own == group] for group, *_ in ROWS}


def pitch_of(name):
    return 300 + 100 * [own for _, own, *_ in ROWS].index(name)


def recording(member, name):
    """A fading tone whose pitch says which recording it is, at 48 kHz after 0.1 s of silence."""
    times, file = np.arange(72000) / 48000, io.BytesIO()
    audio = np.pad(0.5 * np.cos(2 * np.pi * pitch_of(name) * times) * np.exp(-3 * times), (4800, 0))
    if member.endswith(".mat"):
        scipy.io.savemat(file, {"h_air": audio[None], "air_info": {"fs": 48000}})
    else:
        soundfile.write(file, np.column_stack((audio, -audio)), 48000, format=member.rpartition(".")[2])
    return file.getvalue()


def pack(path, files):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return
    with tarfile.open(path, "w:gz") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


@pytest.fixture
def hosted(tmp_path, monkeypatch):
    (folder := tmp_path / "hosted").mkdir()
    for name, members in WANTED.items():
        files = {member: recording(member, row.split(",")[1]) for member, row in members.items()}
        pack(folder / name, files | {member: text.encode() for member, text in OTHERS.get(name, {}).items()})
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        local = {name: (f"http://127.0.0.1:{server.server_port}/{name}", own[1]) for name, own in SOURCES.items()}
        monkeypatch.setattr(preparing, "SOURCES", local)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


def test_each_recipe_finds_its_listed_recordings_with_their_speakers_and_texts(hosted, tmp_path):
    prepare(tmp_path / "train", tmp_path / "downloads", SUBSETS)
    for group, name, speaker, text in ROWS:
        assert name in shipped_subsets()[group]
        written = read_manifest(tmp_path / "train" / f"{group}.csv")[SUBSETS[group].index(name)]
        assert (written.speaker, written.text) == (speaker, text)
        audio = load(written.path)
        assert len(audio) / 16000 == pytest.approx(1 if group == "rooms" else 1.6, abs=0.02)
        assert np.abs(np.fft.rfft(audio, 16000)).argmax() == pytest.approx(pitch_of(name), abs=2)
    assert len([path for path in (tmp_path / "train").rglob("*") if path.is_file()]) == len(ROWS) + len(SUBSETS)


def test_a_source_that_is_gone_damaged_or_changed_is_named_and_the_run_resumes(hosted, tmp_path):
    run = functools.partial(prepare, tmp_path / "train", tmp_path / "downloads")
    content = (hosted / "emodb.zip").read_bytes()
    (hosted / "emodb.zip").unlink()
    with pytest.raises(SaygoError, match=r"404.*save it by hand as .*emodb\.zip"):
        run(SUBSETS)
    (hosted / "dev-clean.tar.gz").unlink()  # It is not fetched again.
    (tmp_path / "downloads" / "emodb.zip").write_bytes(content[:100])
    with pytest.raises(SaygoError, match=r"emodb\.zip is damaged"):
        run(SUBSETS)
    (tmp_path / "downloads" / "emodb.zip").write_bytes(content)
    with pytest.raises(SaygoError, match="lack 1 listed recordings, such as noise/thunder"):
        run(SUBSETS | {"noise": ["thunder"]})
    assert not list((tmp_path / "train").glob("*.csv"))
    run(SUBSETS)
    assert len(read_manifest(tmp_path / "train" / "changed.csv")) == 3


def test_the_subsets_list_what_the_shipped_model_was_trained_on():
    need_corpora()
    manifests = {path.stem: read_manifest(path) for path in (CORPORA / "train").glob("*.csv")}
    assert shipped_subsets() == {
        group: [each.path.relative_to(CORPORA / "train" / group).with_suffix("").as_posix() for each in recordings]
        for group, recordings in manifests.items()
    }
