import importlib.metadata
import re
import subprocess
import sys

import numpy as np
import pytest

import saygo
from tests.support import ROOT, bare, said, succeed, track, write
from tests.test_layers import TRAINER_ONLY


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for word in ("lights", "radio", "help"):
        for seed in range(3):
            write(tmp_path / "takes" / word / f"{seed}.wav", said(word, seed))
    write(tmp_path / "clip.wav", said("radio", 7))
    write(tmp_path / "evening.wav", track(1, bare("lights", 7), 2, bare("umbrella"), 2, bare("help", 7), 0.1))
    code = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code) != []


def test_a_stream_is_the_same_in_any_pieces_and_a_clip_does_not_disturb_it(model_file):
    recogniser, audio = saygo.Recogniser(str(model_file)), track(20, bare("left", 7), 20, bare("stop", 7), 1)
    whole = recogniser.push(audio) + recogniser.finish()
    pieces = recogniser.push(audio[:323_000, None].astype(float))
    assert recogniser.classify((said("right", 7) * 32767).astype(np.int16)).command == "right"
    pieces += recogniser.push([]) + recogniser.push(audio[323_000:]) + recogniser.finish()
    for decisions in (whole, pieces):
        assert [(each.command, round(each.start)) for each in decisions if each.accepted] == [
            ("left", 20),
            ("stop", 40),
        ]


def test_a_rejection_gives_its_reason_as_plain_text(model_file):
    reasons = [saygo.Recogniser(model_file).classify(said(word, 7)).reason for word in ("left", "umbrella")]
    assert (reasons, type(reasons[1])) == ([None, "unlike"], str)


@pytest.mark.parametrize("audio", [np.zeros((99, 2)), [], np.zeros(17 * 16000), [np.nan], [30000.0], [1, 2], b"RIFF"])
def test_bad_audio_is_refused(model_file, tmp_path, audio):
    with pytest.raises(saygo.SaygoError):
        saygo.Recogniser(model_file).classify(audio)
    with pytest.raises(saygo.SaygoError):
        saygo.Profile.create(tmp_path, ["go"]).add_take("go", audio)


def test_the_base_install_recognises_and_names_the_extra(model_file):
    script = f"""
import sys
sys.modules.update(dict.fromkeys({sorted(TRAINER_ONLY - {"trainer"})}))
import saygo
print(saygo.Recogniser({str(model_file)!r}).classify([0.0] * 8000).accepted)
saygo.Profile("anna")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, '".[trainer]"' in done.stderr.splitlines()[-1]) == ("False\n", True)


def test_what_the_first_releases_scripts_imported_is_still_there():
    from device.audio import microphone, sources  # noqa: F401
    from device.audio.format import BLOCK, RATE, Audio  # noqa: F401
    from device.model.file import Model
    from device.recogniser import Recogniser
    from trainer.adaptation.adapt import adapt
    from trainer.export.export import build, export
    from trainer.profile.folder import Profile

    assert all(
        map(callable, (Model.load, Recogniser.push, adapt, build, export, Profile.create, Profile.add_recording))
    )


@pytest.mark.parametrize("name", ["device.py", "firmware_bridge.py", "trainer.py", "trainer/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("")
    (tmp_path / "mine.py").write_text("import saygo\nprint('imported')\nsaygo.Profile('anna')\n")
    done = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True, text=True)
    assert f"{tmp_path / name.split('/')[0]} hides" in done.stderr.splitlines()[-1]
    assert ("imported" in done.stdout) == name.startswith("trainer")


def test_one_version_is_installed_printed_and_listed():
    printed = {succeed(program, "--version") for program in ("saygo", "saygo-device")}
    assert printed == {f"Saygo {saygo.__version__}\n"}
    assert importlib.metadata.version("saygo") == saygo.__version__
    assert re.search(r"## (.*)", (ROOT / "CHANGELOG.md").read_text())[1] == saygo.__version__
