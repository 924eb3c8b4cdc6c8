import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import LocalCluster

from device.recogniser import Recogniser
from firmware_bridge.errors import SaygoError
from tests.support import WORDS, exported, fresh_voice, said, succeed, wait_for, write
from trainer.corpora.manifest import read_manifest
from trainer.models.base import SHIPPED, BaseModel
from trainer.profile.folder import Profile
from trainer.training import pipeline, shards
from trainer.training.pipeline import TrainingOptions, train

VOICES = ["en-us", "en-us+f2", "en-us+m3", "en-us+f4"]


@pytest.fixture(scope="module", autouse=True)
def own_voice():
    """So that the corpus is the same whichever tests ran before."""
    with fresh_voice():
        yield


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """Synthetic voices saying the words in pairs, and `stop` alone."""
    folder, rng = tmp_path_factory.mktemp("corpus"), np.random.default_rng(0)
    rows = ["path,speaker,text", "hiss.wav,,", "0.wav,x,свет"]
    write(folder / "hiss.wav", 0.1 * rng.standard_normal(32000))
    for number in range(90):
        text, voice = "stop" if number % 3 == 0 else " ".join(rng.choice(WORDS, 2)), VOICES[number % 4]
        write(folder / f"{number}.wav", said(text, number, voice=voice))
        rows.append(f"{number}.wav,{voice},{text}")
    (folder / "corpus.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder / "corpus.csv"


def accuracy(profile):
    recogniser = Recogniser(exported(profile))
    return np.mean(
        [recogniser.classify(said(word, seed)).command == word for word in WORDS for seed in range(200, 204)]
    )


@pytest.mark.parametrize("front_end", ["plp", "neural"])
def test_a_trained_base_recognises_new_takes(manifest, tmp_path, front_end):
    options = ["--front-end", front_end, "--states", 140, "--components", 2, "--jobs", 1]
    assert "own: stop" in succeed("saygo", "train", manifest, "-o", tmp_path / "base", *options)
    assert [path.name for path in tmp_path.iterdir()] == ["base"]
    succeed("saygo", "init", tmp_path / "user", "--words", ",".join(WORDS), "--base", tmp_path / "base")
    (tmp_path / "base").unlink()
    assert exported(Profile.open(tmp_path / "user")).front_end == front_end
    assert accuracy(Profile.open(tmp_path / "user")) >= 0.9


def test_an_interrupted_run_resumes_to_the_same_model(manifest, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    options = TrainingOptions("mfcc", states=140, components=1)
    assert train([manifest], tmp_path / "whole", options, jobs=2).left_out == 1
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pipeline, "make_examples", interrupt)
        train([manifest], tmp_path / "resumed", options, jobs=1)
    monkeypatch.setattr(shards, "_write_shard", lambda _: pytest.fail("read the recordings again"))
    train([manifest], tmp_path / "resumed", options, jobs=1)
    whole, resumed = (BaseModel.load(tmp_path / name) for name in ("whole", "resumed"))
    np.testing.assert_allclose(resumed.mixtures.means, whole.mixtures.means, atol=0.01)
    assert accuracy(Profile.create(tmp_path / "user", WORDS, (tmp_path / "resumed").read_bytes())) >= 0.9


@pytest.mark.parametrize(
    "content",
    [
        b"path,speaker,text\na.wav,Zo\xc3\xab,go on\n",
        b"path,speaker,text\na.wav,Zo\xeb,go on\n",
        "My corpus;;\r\n\r\n Text ;Path;Speaker\r\ngo on;a.wav;Zoë\r\n;;\r\n".encode("utf-8-sig"),
        '"path"\t"speaker"\t"text"\r\n.\\a.wav\tZoë\t"go  on"\r\n'.encode("utf-16"),
    ],
)
def test_manifests_read_the_same_however_they_were_saved(tmp_path, content):
    (tmp_path / "a.wav").touch()
    (tmp_path / "m.csv").write_bytes(content)
    assert [(r.path, r.speaker, r.text) for r in read_manifest(tmp_path / "m.csv")] == [
        (tmp_path / "a.wav", "Zoë", "go on")
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a.wav,x,go", "no header"),
        (b"path,speaker,text\nb.wav,x,go", "line 2: there is no file"),
        (b"path,speaker,text\na.wav,x,go, on", "line 2: more cells"),
        ("path,speaker,text\na.wav,Зоя,go".encode("cp1251"), "line 2: this is not UTF-8"),
    ],
)
def test_a_bad_manifest_is_refused_with_its_line(tmp_path, content, message):
    (tmp_path / "a.wav").touch()
    (tmp_path / "m.csv").write_bytes(content)
    with pytest.raises(SaygoError, match=message):
        read_manifest(tmp_path / "m.csv")


def test_the_shipped_base_is_small():
    assert SHIPPED.stat().st_size <= 5_000_000


def test_a_cluster_that_loses_a_worker_gives_the_same_model(manifest, tmp_path):
    def kill_one():
        wait_for(lambda: list(tmp_path.glob("far.work/*/monophones-pass-2.npz")), 300)
        os.kill(killed := next(iter(cluster.workers.values())).pid, signal.SIGKILL)
        return killed

    options = TrainingOptions("mfcc", states=140, components=2, methods=pipeline.METHODS)
    train([manifest], tmp_path / "near", options, jobs=1)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as cluster,
        ThreadPoolExecutor() as pool,
    ):
        killer = pool.submit(kill_one)
        train([manifest], tmp_path / "far", options, scheduler=cluster.scheduler_address)
        assert killer.result() not in [worker.pid for worker in cluster.workers.values()]
        assert cluster.scheduler.n_tasks > 20
    near, far = (BaseModel.load(tmp_path / name) for name in ("near", "far"))
    np.testing.assert_allclose(far.mixtures.means, near.mixtures.means, atol=0.01)
    np.testing.assert_allclose(far.transitions, near.transitions, atol=0.001)
    profile = Profile.create(tmp_path / "user", WORDS, (tmp_path / "far").read_bytes())
    assert exported(profile).tables.node_moves.size
    assert accuracy(profile) >= 0.9
