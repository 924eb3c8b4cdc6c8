import os
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings
from playwright.sync_api import expect

from device.model.file import Model
from device.recogniser import Recogniser
from tests.broker import MOSQUITTO, Broker
from tests.support import WORDS, Terminal, enrolled, require, synthetic_takes
from tests.web import web_server
from trainer.adaptation.adapt import adapt
from trainer.export.export import export
from trainer.models.base import BaseModel
from trainer.profile.folder import Profile

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# With the default of 5 seconds, an assertion on a page would also test how busy the machine is.
expect.set_options(timeout=60_000)


def pytest_terminal_summary(terminalreporter):
    """`make test` runs several groups, and adds up what each notes here."""
    reasons = [report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.stats.get("skipped", ())]
    if tally := os.environ.get("SAYGO_SKIPPED"):
        with Path(tally).open("a") as file:
            file.writelines(f"{reason}\n" for reason in reasons)
    else:
        for reason, count in Counter(reasons).items():
            terminalreporter.write_line(f"Skipped {count}: {reason}")


@pytest.fixture(autouse=True)
def private_log_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))


@pytest.fixture(scope="session")
def chair_file(tmp_path_factory):
    """The wheelchair template, adapted to a synthetic voice."""
    folder = tmp_path_factory.mktemp("chair")
    profile = enrolled(folder / "profile", synthetic_takes(["wake", *WORDS]), "wheelchair")
    adapt(profile)
    export(profile, folder / "chair.saygo")
    return folder / "chair.saygo"


@pytest.fixture(scope="session")
def home_file(tmp_path_factory):
    """The home template, adapted to a synthetic voice."""
    folder = tmp_path_factory.mktemp("home")
    words = ["wake", "sleep", "light on", "light off", "fan", "heater", "yes", "no", "help"]
    profile = enrolled(folder / "profile", synthetic_takes(words, 2), "home")
    adapt(profile)
    export(profile, folder / "home.saygo")
    return folder / "home.saygo"


@pytest.fixture(scope="session")
def base():
    return BaseModel.load()


@pytest.fixture(scope="session")
def shared_profile(tmp_path_factory):
    profile = enrolled(tmp_path_factory.mktemp("user") / "profile", synthetic_takes(WORDS))
    adapt(profile)
    return profile


@pytest.fixture
def profile(shared_profile, tmp_path):
    """An adapted profile of WORDS in a synthetic voice, which a test may change."""

    def copy(source, target):  # The cache is large, and its files are only ever replaced.
        return (os.link if ".cache" in Path(source).parts[-3:] else shutil.copy2)(source, target)

    return Profile.open(shutil.copytree(shared_profile.path, tmp_path / "profile", copy_function=copy))


@pytest.fixture(scope="session")
def model_file(shared_profile):
    path = shared_profile.path.parent / "model.saygo"
    export(shared_profile, path)
    return path


@pytest.fixture(scope="session")
def model(model_file):
    return Model.load(model_file)


@pytest.fixture(scope="session")
def recogniser(model):
    return Recogniser(model)


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    terminal.close()


@pytest.fixture
def web():
    with web_server() as server:
        yield server


@pytest.fixture
def broker(tmp_path_factory):
    require(MOSQUITTO, "mosquitto")
    broker = Broker(tmp_path_factory.mktemp("broker"))
    broker.start()
    yield broker
    broker.stop()
