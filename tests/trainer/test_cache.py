"""The cache and the threads of `adapt` may change how long it takes, and nothing else."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import enrolled, said, synthetic_takes
from trainer.adaptation.adapt import adapt
from trainer.adaptation.prepare import cached_extractor
from trainer.adaptation.prepare.cached_extractor import CachedExtractor
from trainer.features import parallel
from trainer.features.takes import FeatureExtractor
from trainer.importing.backup import write_backup
from trainer.profile import curation
from trainer.profile.cache import FOLDER, ProfileCache
from trainer.profile.folder import fingerprint
from trainer.recording.recording import as_wav


@pytest.fixture
def small(tmp_path):
    return enrolled(tmp_path / "Anna", synthetic_takes(["help", "radio"], 2))


def adapted(profile):
    adapt(profile)
    return profile.models()[-1].read_bytes()


def entries(profile):
    return sorted((profile.path / FOLDER).iterdir())


def stored(profile, key, recording=None):
    (cache := ProfileCache(profile)).get(key, lambda: {"a": np.arange(3)}, recording)
    return cache


def test_the_model_is_the_same_from_a_cold_a_warm_and_a_damaged_cache_on_any_number_of_threads(small, monkeypatch):
    small.add_recording(small.ignore_folder, as_wav(said("window", 0)), ".wav", curation.day_of(small.path))
    monkeypatch.setattr(parallel, "thread_count", lambda: 3)
    cold = adapted(small)
    with monkeypatch.context() as patch:
        for name in ("features", "with_copies", "surroundings"):
            patch.delattr(FeatureExtractor, name)
        assert adapted(small) == cold
    whole = {path: path.read_bytes() for path in entries(small)}
    contents = list(whole.values())
    for number, (path, content) in enumerate(whole.items()):
        flipped = content[:999] + bytes([content[999] ^ 1]) + content[1000:]
        path.write_bytes((b"", content[:-9], flipped, contents[number - 1])[number % 4])
    monkeypatch.setattr(parallel, "thread_count", lambda: 1)
    assert adapted(small) == cold
    assert {path: path.read_bytes() for path in entries(small)} == whole


def test_cached_takes_and_copies_equal_those_computed_directly(small, base):
    path, audio = small.all_recordings()[0], said("help", 0)
    direct = FeatureExtractor(base)
    expected = direct.with_copies(direct.take(path, audio), audio)
    for _ in ("cold", "warm"):
        cached = CachedExtractor(base, ProfileCache(small))
        take = cached.with_copies(cached.take(path, audio), audio, len(expected.copies), cached.surroundings())
        for got, wanted in zip((take, *take.copies), (expected, *expected.copies), strict=True):
            np.testing.assert_equal(vars(got) | {"copies": ()}, vars(wanted) | {"copies": ()})


def test_another_sound_tuning_base_model_or_program_misses_the_cache(small, base, monkeypatch):
    path, audio = small.all_recordings()[0], said("help", 0)

    def count_after(model, sound):
        CachedExtractor(model, ProfileCache(small)).take(path, sound)
        return len(entries(small))

    models = (base, base, base.tuned(narrow=True), replace(base, quiet=base.quiet + 1))
    assert [count_after(model, audio) for model in models] == [1, 1, 2, 3]
    assert count_after(base, audio / 2) == 4
    monkeypatch.setattr(cached_extractor, "program_digest", lambda: b"next release")
    assert count_after(base, audio) == 5


def test_a_run_keeps_only_what_it_used(profile):
    gone = profile.all_recordings()[0]
    mark = fingerprint(gone.read_bytes())
    assert any(path.name.startswith(mark) for path in entries(profile))
    gone.unlink()
    adapt(profile)
    owners = {path.name.partition("-")[0] for path in entries(profile)}
    assert owners == {"shared", *(fingerprint(path.read_bytes()) for path in profile.all_recordings())}


def test_deleting_a_take_deletes_its_entries_even_while_they_are_being_made(small):
    first, second, third, _ = curation.recordings(small)
    stored(small, b"key", first.path)
    kept = entries(small)
    stored(small, b"key", second.path)
    curation.delete(small, second)
    ProfileCache(small).get(b"key", lambda: curation.delete(small, third) or {"a": np.arange(3)}, third.path)
    assert entries(small) == kept


def test_a_disk_that_fills_up_leaves_no_entry_and_raises_nothing(small, monkeypatch):
    def fill(path, _):
        path.touch()
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    stored(small, b"key")
    assert not entries(small)


def test_a_folder_that_cannot_be_made_is_done_without(small):
    (small.path / FOLDER).write_text("in the way")
    cache = ProfileCache(small)
    assert cache.get(b"key", lambda: {"a": np.array(7)}) == {"a": 7}
    cache.prune()


def test_a_backup_leaves_the_cache_out(small):
    stored(small, b"key")
    write_backup(small, file := io.BytesIO())
    assert entries(small)
    assert not [name for name in zipfile.ZipFile(file).namelist() if FOLDER in name]
