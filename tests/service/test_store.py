import errno
import itertools
import os
import shutil
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from device.errors import ModelError
from device.features.encoder import Encoder
from device.features.graph_check import check_graph
from device.search.decision import Decision
from device.service import utterances
from device.service.requests import RequestHandler
from device.service.store import LoadedModel, Store
from device.service.warm_up import smallest_model
from firmware_bridge.errors import SaygoError
from firmware_bridge.link import messages
from firmware_bridge.link.frames import Frame, Kind
from firmware_bridge.link.server import reply_to
from trainer.board import session
from trainer.encoder.tflite import GraphWriter, Grid, Operator

A, B, C = (LoadedModel.of(replace(smallest_model("mfcc"), outputs=(f"line:{n}",)).to_bytes()) for n in "abc")


class PowerCut(BaseException):
    pass


def stocked(home):
    home.mkdir(exist_ok=True)
    store = Store(home, print)
    store.install(A)
    store.install(B)
    return store


def held(home):
    store = Store(home, print)
    return tuple(each and each.content for each in (store.active, store.previous()))


@pytest.mark.parametrize(
    ("change", "after"), [(lambda s: s.install(C), (C, B)), (lambda s: s.roll_back(s.previous()), (A, B))]
)
def test_a_cut_at_any_step_leaves_the_old_pair_or_the_new(tmp_path, monkeypatch, change, after):
    outcomes = set()
    for step in itertools.count():
        store, calls = stocked(tmp_path / str(step)), itertools.count()

        def until_cut(real, calls=calls, step=step):
            def call(*arguments, **options):
                if next(calls) >= step:
                    raise PowerCut
                return real(*arguments, **options)

            return call

        with monkeypatch.context() as patch:
            for owner, name in ((os, "fsync"), (Path, "replace"), (Path, "unlink")):
                patch.setattr(owner, name, until_cut(getattr(owner, name)))
            try:
                change(store)
                break
            except PowerCut:
                pass
        outcomes.add(held(tmp_path / str(step)))
        assert {path.stem for path in (tmp_path / str(step)).iterdir()} == {"active", "previous", "about"}
    assert outcomes == {(B.content, A.content), tuple(each.content for each in after)}


@pytest.mark.parametrize("restart", [False, True])
def test_a_damaged_model_never_pushes_out_a_good_one(tmp_path, restart):
    store, complaints = stocked(tmp_path), []
    (tmp_path / "active.saygo").write_bytes(B.content[:-1])
    if restart:
        store = Store(tmp_path, complaints.append)
        assert store.active.content == A.content
        assert "damaged" in complaints[0]
    store.install(C)
    assert held(tmp_path) == (C.content, (A if restart else B).content)


@pytest.mark.parametrize(("owner", "runs"), [("a" * 16, True), ("b" * 16, False)])
def test_after_damage_another_persons_model_does_not_run(tmp_path, owner, runs):
    store = Store(tmp_path, print)
    store.install(LoadedModel.of(replace(A.model, owner="a" * 16).to_bytes()))
    store.install(LoadedModel.of(replace(B.model, owner=owner).to_bytes()))
    (tmp_path / "active.saygo").write_bytes(b"rot")
    assert bool(Store(tmp_path, print).active) == runs


def test_a_full_card_keeps_both_models(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    store = stocked(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(SaygoError, match="Free some space"):
        patch.setattr(os, "fsync", full)
        store.install(C)
    assert held(tmp_path) == (B.content, A.content)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=20))
    store.install(C)
    assert held(tmp_path) == (C.content, B.content)


values = st.recursive(st.none() | st.integers() | st.text(max_size=5) | st.just("0" * 64), st.lists, max_leaves=6)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(
    st.integers(0, 9),
    st.binary()
    | st.dictionaries(st.sampled_from(["sha256", "pieces", "name", "offset", "size"]), values).map(messages.encode),
)
def test_any_request_is_answered_or_refused(tmp_path, kind, payload):
    requests = RequestHandler(Store(tmp_path, print), utterances.Utterances(tmp_path), print, dict)
    assert reply_to(Frame(kind, 5, payload), requests).kind in (Kind.DONE, Kind.REFUSED)
    assert not list(tmp_path.iterdir())


def test_requests_reach_no_other_file_and_no_great_size(tmp_path):
    requests = RequestHandler(stocked(tmp_path), utterances.Utterances(tmp_path), print, dict)
    for kind in (Kind.READ, Kind.FORGET):
        with pytest.raises(SaygoError, match="no such"):
            requests(kind, messages.encode({"name": "../active.saygo", "offset": 0, "size": 9}))
    with pytest.raises(SaygoError, match="larger than 32 MB"):
        requests(Kind.BEGIN, messages.encode({"sha256": "0" * 64, "pieces": [["a", 2**40]]}))


def test_a_repeated_rollback_swaps_once(tmp_path):
    requests = RequestHandler(stocked(tmp_path), utterances.Utterances(tmp_path), print, dict)
    for _ in range(2):
        requests(Kind.ROLLBACK, messages.encode({"sha256": A.sha256}))
    assert held(tmp_path) == (A.content, B.content)


def test_only_the_latest_utterances_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(utterances, "MOST_FILES", 3)
    store = utterances.Utterances(tmp_path)
    for _ in range(5):
        store.keep(Decision("a", 1.0, True, 0, 1), np.zeros(800, np.float32))
    store.close()
    assert [int(name[:9]) for name in store.names()] == [3, 4, 5]


@pytest.mark.parametrize(("operator", "rows"), [(Operator.CUSTOM, 4), (Operator.WHILE, 4), (Operator.MAXIMUM, 2**24)])
def test_a_graph_that_could_run_code_or_fill_the_memory_is_refused(model, operator, rows):
    check_graph(model.encoder)
    writer = GraphWriter()
    tensor = writer.input(rows, 36, 1, Grid(1, 0))
    with pytest.raises(ModelError, match="damaged, too large"):
        Encoder(writer.finish(writer._operate(operator, [tensor.index] * 2, tensor)))


@pytest.mark.parametrize("said", [{}, {"model_format": 1}])
def test_an_old_board_is_sent_nothing(said):
    asked = []
    board = types.SimpleNamespace(ask=lambda kind, **_: asked.append(kind) or {"version": "0.1.0", **said})
    with pytest.raises(SaygoError, match="Upgrade the board"):
        session.flash(board, A.content)
    assert asked == [Kind.STATUS]
