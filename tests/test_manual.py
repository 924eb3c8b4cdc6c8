"""The docs are checked against the code: their links, and the commands, flags, settings and pages that they name."""

import argparse
import re
import subprocess
import tomllib
from dataclasses import fields

import pytest

from device import cli as device_cli
from tests.support import ROOT
from trainer import cli as trainer_cli
from trainer.settings.settings import RETIRED, CommandSettings
from trainer.studio import controls

SOURCES = [
    path
    for top in ("boards", "device", "firmware_bridge", "saygo", "tools", "trainer")
    for path in (ROOT / top).rglob("*")
]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [
    *ROOT.glob("*.md"),
    *MANUAL,
    ROOT / "tests" / "HAZARDS.md",
    *(path for path in SOURCES if path.suffix == ".md"),
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def text_of(*suffixes, under=ROOT):
    return "\n".join(p.read_text("utf-8") for p in SOURCES if p.suffix in suffixes and p.is_relative_to(under))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def spans(page):
    """What is set as code: in backticks, or as an indented line."""
    return [inline or line for inline, line in re.findall(r"`([^`]+)`|^    (\S.*)", prose(page), re.MULTILINE)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(parser, name):
    """Every command's whole name, with its flags."""
    yield name, set(parser._option_string_actions)
    for group in (action for action in parser._actions if isinstance(action, argparse._SubParsersAction)):
        for word, inner in group.choices.items():
            yield from commands(inner, f"{name} {word}")


COMMANDS = dict([*commands(trainer_cli._parser(), "saygo"), *commands(device_cli._parser(), "saygo-device")])
GROUPS = {name.rpartition(" ")[0] for name in COMMANDS}


def test_the_manual_is_short_and_the_readme_lists_all_of_it():
    assert len(MANUAL) <= 18
    assert sum(len(page.read_text("utf-8").split()) for page in MANUAL) <= 20_000
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in prose(ROOT / "README.md")] == []


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        assert (target := page.parent / name if name else page).exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_code_names_only_pages_that_exist():
    named = set(re.findall(r"docs/[\w-]+\.md", text_of(".py", ".sh", ".toml", ".js") + (ROOT / "Makefile").read_text()))
    assert named and [name for name in named if not (ROOT / name).exists()] == []


@each_page
def test_commands_and_flags_exist(page):
    code = text_of(".py", ".sh")
    for span in spans(page):
        if found := re.match(r"(saygo(?:-device)?)((?: [a-z][a-z-]*)*)( .*|$)", span.partition(" #")[0]):
            name, words = found[1], found[2].split()
            while name in GROUPS and words:
                name = f"{name} {words.pop(0)}"
                assert name in COMMANDS, span
            assert set(re.findall(r" (--?[a-z][a-z-]*)", found[3])) <= COMMANDS[name], span
        elif found := re.match(r"--[a-z-]+", span):
            assert re.search(rf"{found[0]}[\")]", code), span
        elif found := re.match(r"make ([a-z ]+)", span):
            assert subprocess.run(["make", "-n", "-C", ROOT, *found[1].split()], capture_output=True).returncode == 0


@each_page
def test_files_modules_and_variables_exist(page):
    code = text_of(".py", ".sh") + (ROOT / "tests" / "support.py").read_text()
    for span in spans(page):
        if re.fullmatch(r"(boards|device|firmware_bridge|saygo|tests|tools|trainer)/[\w/.-]*", span):
            assert (ROOT / span).exists() or (page.parent / span).exists(), span
        for module in re.findall(r"\btools(?:\.[a-z_]+)+", span):
            assert (path := ROOT / module.replace(".", "/")).is_dir() or path.with_suffix(".py").exists(), module
        for variable in re.findall(r"SAYGO_[A-Z_]+", span):
            assert variable.removesuffix("NAME") in code, variable


def test_every_command_is_in_the_reference():
    named = " ".join(spans(ROOT / "docs" / "commands.md"))
    assert [name for name in COMMANDS if name not in GROUPS and name not in named] == []


def test_the_reference_has_every_setting_and_no_other():
    page = ROOT / "docs" / "profile.md"
    examples = re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    tables = re.findall(r"^\| Key .*?\n\n", prose(page), re.DOTALL | re.MULTILINE)
    cells = " ".join(re.findall(r"^\| (`.*?) \|", "".join(tables), re.MULTILINE))
    listed = {*re.findall(r"`(\w+)`", cells), *re.findall(r"^(?:# )?(\w+) = ", "".join(examples), re.MULTILINE)}
    groups = (*controls.GROUPS.values(), controls.APPLIANCE_KNOBS)  # Another test holds these to the settings.
    knobs = {knob.key.rpartition(".")[2] for group in groups for knob in group}
    assert listed == {"version", "outputs", *RETIRED, *knobs, *(each.name for each in fields(CommandSettings))}
    assert all(map(tomllib.loads, examples))


@pytest.mark.parametrize("name", ["setup", "teaching", "driving", "home", "practice", "troubleshooting"])
def test_the_studio_has_each_button_and_page_that_a_guide_names(name):
    studio = text_of(".js", ".py", under=ROOT / "trainer" / "studio")
    bold = [
        " ".join(each.split()) for each in re.findall(r"\*\*(.+?)\*\*", prose(ROOT / "docs" / f"{name}.md"), re.DOTALL)
    ]
    # Bold is also for warnings, which are sentences, and for terms, which have no capital.
    labels = [each for each in bold if each[0].isupper() and not each.endswith((".", ":"))]
    assert labels and [label for label in labels if f'"{label}' not in studio] == []


def test_the_set_up_guide_numbers_the_steps_as_the_studio_does():
    script = (ROOT / "trainer" / "studio" / "static" / "views" / "board.js").read_text("utf-8")
    steps = re.findall(r'^  \w+: \[\s*"([^"]+)"', script, re.MULTILINE)
    assert re.findall(r"^\d\. \*\*(.+?)\.\*\*", prose(ROOT / "docs" / "setup.md"), re.MULTILINE) == steps != []


def test_each_hazard_names_tests_that_exist():
    checked = 0
    for cell in re.findall(r"^\|.*\| (`.*) \|$", prose(ROOT / "tests" / "HAZARDS.md"), re.MULTILINE):
        for span in re.findall(r"`([^`]+)`", cell):
            if span.endswith(".py"):
                source = (ROOT / "tests" / span).read_text("utf-8")
            else:
                assert span.rstrip("…") in source, span
                checked += 1
    assert checked
