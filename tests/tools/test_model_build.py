"""The whole build of a base model, on a few real voices, with fewer scenes and shorter fitting."""

import csv
import sys

import joblib
import numpy as np

from device.recogniser import Recogniser
from tests.support import CORPORA, adapted, arabic, load, need_corpora
from tools.model import __main__ as command
from tools.model.sentence_verifier import build as sentence_build
from tools.model.verifier import examples, network, voices
from trainer.corpora.manifest import read_manifest
from trainer.models.base import BaseModel
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

WORDS = ("close", "open", "print", "process", "project", "signal", "speaker")  # Some stand for words with no takes.


def few_voices(folder):
    def rows(group):
        return read_manifest(CORPORA / "train" / f"{group}.csv")

    short_talk = [each for each in rows("talk") if len(each.text) < 80]
    groups = {
        "talk": short_talk[:4] * 3 + short_talk[::12],  # The held-out readers' words must come again.
        "commands": rows("commands")[::100],
        "repeats": [each for each in rows("repeats") if each.speaker in ("zh21", "zh22") and each.text in WORDS],
        "changed": [each for each in rows("changed") if each.speaker in ("pl0", "pl1") and each.text < "h"],
        "noise": rows("noise")[:1],
        **{group: rows(group)[:4] for group in ("learners", "rooms", "sounds", "triggers")},
    }
    folder.mkdir()
    for group, recordings in groups.items():
        with (folder / f"{group}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(
                [("path", "speaker", "text"), *((r.path, r.speaker, r.text) for r in recordings)]
            )
    return folder


def test_a_model_built_from_a_few_voices_obeys_another_speaker_and_refuses_their_other_words(tmp_path, monkeypatch):
    need_corpora()
    monkeypatch.setattr(examples, "_SCENES", {corpus: names[:6] for corpus, names in examples._SCENES.items()})
    monkeypatch.setattr(examples, "_IDLE_SCENES", 1)
    monkeypatch.setattr(examples, "_IDLE_SECONDS", 20)
    monkeypatch.setattr(examples, "_VARIED_WORDS", 0)
    monkeypatch.setattr(examples, "_VOCABULARIES", dict.fromkeys(examples._VOCABULARIES, 3))
    monkeypatch.setattr(voices, "_ENROLLED", 2)
    monkeypatch.setattr(network, "_ENSEMBLE", 1)
    monkeypatch.setattr(network, "_ROUNDS", 3)
    monkeypatch.setattr(network, "_STEPS", 300)
    monkeypatch.setattr(sentence_build, "STEPS", 100)
    arguments = [few_voices(tmp_path / "train"), "-o", tmp_path / "base.npz", "--work", tmp_path / "work"]
    monkeypatch.setattr(sys, "argv", ["tools.model", *map(str, arguments)])
    with joblib.parallel_config("sequential"):  # Other processes would not see the patches.
        command.main()

    base = BaseModel.load(tmp_path / "base.npz")
    assert base.verifier and base.sentence_verifier and len(base.rooms) == 4
    own, others = ("disable", "previous", "record"), ("left", "move", "three")
    profile = Profile.create(tmp_path / "user", own, (tmp_path / "base.npz").read_bytes())
    for each in profile.settings.commands:
        for path in arabic(each.name)[:3]:
            profile.add_take(each, as_wav(load(path)))
    recogniser = Recogniser(adapted(profile))
    heard = {word: [recogniser.classify(load(path)) for path in arabic(word)[3:]] for word in own + others}
    assert np.mean([each.accepted and each.command == word for word in own for each in heard[word]]) >= 0.7
    assert np.mean([each.accepted for word in others for each in heard[word]]) <= 0.3
