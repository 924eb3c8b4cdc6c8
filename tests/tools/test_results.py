"""The results command, with a script that stands in for the benchmarks."""

import subprocess

import pytest

from tests.support import ROOT
from tools.manual.results import measurements
from tools.manual.results.measurements import SCRIPTS, TIMED_SCRIPTS, Measurements, code_digest
from tools.manual.results.pages import NOT_MEASURED, results_page, with_headlines

STAND_IN = """
import json, pathlib, sys
corpora, task = pathlib.Path(sys.argv[1]), sys.argv[2]
with (corpora / "runs").open("a") as runs:
    print(task, file=runs)
if (corpora / f"break {task}").exists():
    sys.exit("It broke.")
pathlib.Path(sys.argv[-1]).write_text(json.dumps({"task": task}))
"""


def test_a_run_goes_on_past_a_failure_and_the_next_repeats_only_that(tmp_path, monkeypatch, capsys):
    (folder := tmp_path / "tools" / "recognition").mkdir(parents=True)
    (folder.parent / "__init__.py").touch()
    (folder / "home.py").write_text(STAND_IN)
    (tmp_path / "break habits").touch()
    monkeypatch.setattr(measurements, "ROOT", tmp_path)
    run = Measurements(tmp_path, tmp_path / "work")
    run.complete(["home"])
    assert run.stored() == {"home.scenes": {"task": "scenes"}, "home.idle": {"task": "idle"}}
    assert "home.habits: FAILED" in capsys.readouterr().out
    (tmp_path / "break habits").unlink()
    run.complete(["home"])
    assert (len(run.stored()), (tmp_path / "runs").read_text().split()) == (3, ["scenes", "habits", "idle", "habits"])


def test_any_change_to_the_code_but_none_to_the_docs_starts_afresh(tmp_path):
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    digests = [code_digest(tmp_path)]
    for name, text in (("docs/a.md", "a"), ("device/a.py", "a"), ("device/a.py", "b"), ("trainer/models/a.npz", "")):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        digests.append(code_digest(tmp_path))
    assert (digests[0] == digests[1], len(set(digests))) == (True, 4)


def test_what_was_not_measured_is_said_and_no_older_figure_stays():
    page = results_page({"stop_times.stopping": {"a lost cable": 123}}, "abc")
    assert "| a lost cable | 123 |" in page and "## Sensitivity" in page and NOT_MEASURED in page
    readme = with_headlines((ROOT / "README.md").read_text("utf-8"), {})
    assert NOT_MEASURED in readme and "%" not in readme
    with pytest.raises(SystemExit, match="Put them back"):
        with_headlines("# Saygo\n", {})


@pytest.mark.parametrize(("script", "tasks"), (SCRIPTS | TIMED_SCRIPTS).items())
def test_each_listed_task_is_one_of_its_scripts_and_is_on_the_page(script, tasks):
    path = ROOT / "tools" / script.replace(".", "/")
    source = (path / "__main__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")
    template = (ROOT / "tools" / "manual" / "results" / "page.md.jinja").read_text("utf-8")
    for task in tasks:
        assert f"def {task}(" in source or f'"{task}"' in source
        assert f'"{measurements.name_of(script, task)}"' in template
