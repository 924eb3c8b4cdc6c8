"""The release check: from a blank card to a first command, on an emulated 64-bit ARM machine with 400 MB free.

    sudo .venv/bin/python -m tools.checks.arm_machine CORPORA WORK_FOLDER [install use compare count gadget old upgrade]

It runs on Debian, in a git checkout, and needs the internet. Each stage leaves its card for the next.
`old` and `upgrade` can run beside the others, and `old` need be run only once.
"""

import argparse
import contextlib
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from device.audio.files import read_clip
from device.audio.format import RATE
from tools.checks.arm_machine import keyboard
from tools.checks.arm_machine.machine import SMALL_MEGABYTES, Card, Machine, run, wait_for
from tools.common.link_bench import start_flash
from tools.common.measuring import BIN
from tools.common.speech import subfolder
from tools.cost.benchmark import benchmark_models, write_audio

_REPOSITORY = Path(__file__).parents[3]
_PACKAGES = "qemu-system-arm qemu-user-static debootstrap mtools dosfstools e2fsprogs device-tree-compiler"
_EARLIER_RELEASE, _EARLIER_MEGABYTES = "c55a923", 1024
_WITH_A_USER = "#cloud-config\nusers:\n  - name: carer\n"
# Arabic words stand in for speech that sounds nothing like its spelling.
_WORDS = {"lamp": "enable", "fan": "open", "radio": "next", "help": "cancel"}
_OBEYED = b"lamp\nfan\nradio\n"
_KEYS = {"lamp": "key ctrl+c", "fan": "key volume up", "radio": "key click"}
_CTRL, _C, _VOLUME_UP, _CLICK = 29, 46, 115, 272  # Linux's key codes.
_RECORDINGS = 240
_INSTALL_MINUTES = 120
_THERE = "/boot/firmware/check"
_CURRENT = "/opt/saygo/current"


class Check:
    def __init__(self, corpus: Path, work: Path) -> None:
        self._corpus, self._work = corpus / "arabic", work
        self._new, self._old = Card(work / "new"), Card(work / "old")

    def install(self) -> None:
        """A card with no user and no model. Its power is cut while it compiles."""
        self._new.image(self._work / "root.img", "#cloud-config\n")
        with self._new.mounted() as boot:
            run(BIN / "saygo", "card", boot)
            self._add_speech(boot)
        compiled = "find /opt/saygo -name '*.nbc.sha256' 2>/dev/null | xargs -r stat -c '%n %Y'"
        with self._on(self._new, timed=False) as machine:
            _tell("memory", machine.shell("grep -E 'MemTotal|MemAvailable|SwapTotal' /proc/meminfo | xargs"))
            wait_for("the installer", lambda: self._has_compiled(machine, compiled), _INSTALL_MINUTES)
            machine.shell("sync")  # So that it is known what the card holds.
            before = machine.shell(compiled).splitlines()
        _tell("the power is cut", f"{len(before)} kernels were compiled")
        with self._on(self._new, timed=False) as machine:
            _finish_installing(machine, self._new)
        assert "Step 2" not in self._new.log(), "The Python packages were installed again."
        with self._on(self._new, timed=False) as machine:
            assert set(before) <= set(machine.shell(compiled).splitlines()), "Kernels were compiled again."
            machine.shell("sync")

    def use(self) -> None:
        """A flash and a command, and then the power is cut during a flash and during an alarm."""
        (card := Card(self._work / "used")).copy(self._new)
        first, second = (self._model(self._work / name, takes) for name, takes in (("first", 3), ("second", 4)))
        with self._on(card) as machine:
            machine.status("the service", lambda status: status["microphone_db"] is not None)
            held = self._flash(machine, first)
            self._obeys(machine)
            machine.cable.trap = (machine.cable.carried + 20_000, machine.cut_power)
            with start_flash(second, machine.cable) as flash:
                flash.communicate()
            assert flash.returncode and not machine.is_on, "The flash was not cut."
        with self._on(card) as machine:
            assert self._listening(machine) == held, "The earlier model is not running."
            assert self._flash(machine, second) != held
            _tell("a cut flash", "the earlier model ran on, and the next flash worked")
            machine.shell(_playing("help"))
            wait_for("the call", lambda: b"help\n" in machine.output(), 3)
            machine.shell("sleep 1")
        with self._on(card) as machine:
            machine.status("the alarm", lambda status: status["alarm"])
            run(BIN / "saygo", "board", "cancel-alarm", "--port", machine.cable.laptop)
            machine.status("the alarm's end", lambda status: not status["alarm"])
            _tell("a cut alarm", "it went on after the restart, until it was cancelled")
            self._obeys(machine)

    def compare(self) -> None:
        """The built library's decisions, here and there. Most of the recordings are no command."""
        (card := Card(self._work / "compared")).copy(self._new)
        paths = [path for folder in sorted(self._corpus.iterdir()) for path in _takes(folder)[4:]][:_RECORDINGS]
        with card.mounted() as boot:
            model = shutil.copy(self._model(self._work / "compared-profile", 3), boot / "check" / "model.saygo")
            files = [_wav(boot / "check" / f"{n:03}.clip.wav", _audio(path)) for n, path in enumerate(paths)]
        run(BIN / "saygo-device", "warm-up")
        here = run(BIN / "saygo-device", "classify", model, *files, "--json").splitlines()
        with self._on(card, timed=False) as machine:
            machine.shell("systemctl stop saygo")
            classify = f"{_CURRENT}/bin/saygo-device classify {_THERE}/model.saygo {_THERE}/*.clip.wav --json"
            # numba cannot be imported under that setting, so only the library can have answered.
            there = machine.shell(f"NUMBA_CACHE_DIR=/var/cache/saygo NUMBA_NUM_THREADS=0 {classify}").splitlines()
        pairs = [(json.loads(ours), json.loads(theirs)) for ours, theirs in zip(here, there, strict=True)]
        same = sum(all(ours[key] == theirs[key] for key in ("command", "accepted")) for ours, theirs in pairs)
        gap = max(abs(ours["confidence"] - theirs["confidence"]) for ours, theirs in pairs)
        _tell("the same decision", f"{same} of {len(pairs)}; confidences differ by {gap:.2f} at most")
        assert same == len(pairs)

    def count(self) -> None:
        """The recogniser's instructions for each second of audio, with the built library."""
        (card := Card(self._work / "counted")).copy(self._new)
        with card.mounted() as boot, tempfile.TemporaryDirectory() as scratch:
            write_audio(self._corpus.parent, folder := Path(scratch))
            for track in ("talk", "quiet"):
                (boot / "check" / f"{track}.raw").write_bytes((folder / f"{track}.raw").read_bytes()[: 2 * 60 * RATE])
            models = benchmark_models(self._corpus.parent, self._work / "models")
            for path in (*models.values(), _REPOSITORY / "tools" / "cost" / "peers.py"):
                shutil.copy(path, boot / "check")
        with self._on(card) as machine:
            machine.status("the start", bool)
            machine.shell("systemctl stop saygo")
            python = f"OPENBLAS_NUM_THREADS=1 NUMBA_CACHE_DIR=/var/cache/saygo {_CURRENT}/bin/python"
            for (name, model), track in itertools.product(models.items(), ("talk", "quiet")):
                printed = machine.shell(f"cd {_THERE} && {python} peers.py Saygo {track}.raw {model.name}")
                _tell(f"{name}, {track}", f"{10 * json.loads(printed)['cpu']:.1f} million instructions a second")

    def gadget(self) -> None:
        """The USB gadget of a Pi 4 or 5: the link and the keyboard at once, and then with no host."""
        (card := Card(self._work / "gadget")).copy(self._new)
        self._model(profile := self._work / "typing", 3)
        text = (settings := profile / "profile.toml").read_text().replace("line:/dev/ttyUSB0", "hid:/dev/hidg0")
        for name, action in _KEYS.items():
            text = text.replace(f'name = "{name}"\n', f'name = "{name}"\naction = "{action}"\n')
        settings.write_text(text)
        with self._on(card) as machine:
            machine.status("the service", lambda status: status["microphone_db"] is not None)
            self._flash(machine, profile)
            machine.shell("sh /usr/local/src/saygo/boards/raspberry-pi/install.sh --link gadget")
            machine.shell("echo dummy_hcd >/etc/modules-load.d/host.conf; sync")
        expected = [
            (_CTRL, 1),
            (_C, 1),
            (_CTRL, 0),
            (_C, 0),
            (_VOLUME_UP, 1),
            (_VOLUME_UP, 0),
            (_CLICK, 1),
            (_CLICK, 0),
        ]
        with self._on(card) as machine:
            wait_for("the gadget's link", lambda: keyboard.board_status(machine).get("microphone_db"))
            assert (keys := keyboard.keys_during(machine, _playing("commands"))) == expected, keys
            _tell("one gadget", "the link answered, and a key, a media key and a click arrived")
            keyboard.plug(machine, connected=False)
            machine.shell(_playing("commands"))
            assert (lost := machine.shell("grep -c undelivered /var/lib/saygo/saygo.log")) == "3", lost
            keyboard.plug(machine, connected=True)
            assert (keys := keyboard.keys_during(machine, _playing("commands"))) == expected, keys
            wait_for("the link again", lambda: keyboard.board_status(machine))
            _tell("with no host", "three were told as undelivered, and all worked once it was back")

    def old(self) -> None:
        """A board of the earlier release. That cannot compile in 400 MB, so it gets more."""
        shutil.rmtree(source := self._work / "earlier", ignore_errors=True)
        source.mkdir()
        run("sh", "-c", 'git -C "$0" archive "$1" | tar -x -C "$2"', _REPOSITORY, _EARLIER_RELEASE, source)
        earlier = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(self._work / "earlier-cache")}
        model = self._model(self._work / "earlier-profile", 3, earlier)
        self._old.image(self._work / "root.img", _WITH_A_USER)
        with self._old.mounted() as boot:
            run(BIN / "saygo", "card", boot, env=os.environ | earlier)
            self._add_speech(boot)
        with self._on(self._old, timed=False, megabytes=_EARLIER_MEGABYTES) as machine:
            _finish_installing(machine, self._old)
        self._flash_earlier(model, earlier)

    def _flash_earlier(self, model: Path, earlier: dict[str, str]) -> None:
        """The model does not come on the card, since a machine that is not timed may be too slow to pass its trial."""
        with self._on(self._old, megabytes=_EARLIER_MEGABYTES) as machine:
            machine.status("the service", bool)
            run(BIN / "saygo", "flash", model, "--force", "--port", machine.cable.laptop, env=os.environ | earlier)
            self._listening(machine)
            machine.shell("sync")

    def upgrade(self) -> None:
        """The card is prepared again, and the board upgrades itself in 400 MB, while the earlier service obeys."""
        (card := Card(self._work / "upgraded")).copy(self._old)
        with card.mounted() as boot:
            run(BIN / "saygo", "card", boot)
            (boot / "saygo-log.txt").write_text("")
        self._obeys_while_installing(card)
        with self._on(card) as machine:
            kept = machine.status("the service", lambda status: status["running"] and status["keeps_misses"])
            assert kept["label"].startswith("earlier-profile"), "The earlier model was lost."
            self._obeys(machine)
            run(BIN / "saygo", "adapt", profile := self._work / "earlier-profile")
            assert self._flash(machine, profile) != kept["model_sha256"]
            self._obeys(machine)

    def _on(self, card: Card, *, timed: bool = True, megabytes: int = SMALL_MEGABYTES) -> "contextlib.closing[Machine]":
        return contextlib.closing(Machine(card, self._work, timed=timed, megabytes=megabytes))

    def _has_compiled(self, machine: Machine, listing: str) -> bool:
        assert "failed" not in (log := self._new.log()).partition("\n")[0], log
        time.sleep(10)
        return len(machine.shell(listing).splitlines()) >= 8

    def _obeys_while_installing(self, card: Card) -> None:
        with self._on(card) as machine:
            self._listening(machine)
            # The machine speaks to itself, since it restarts without warning. It stops when the versions change.
            earlier = machine.shell(f"readlink {_CURRENT}")
            is_earlier = f"[ $(readlink {_CURRENT}) = {earlier} ]"
            speaking = f"while {_playing('commands')}; {is_earlier}; do echo spoken >/dev/console; done"
            machine.shell(f"setsid --fork sh -c '{speaking}' >/dev/null 2>&1")
            _finish_installing(machine, card)
        rounds = card.console().count("spoken")
        assert rounds and machine.output().startswith(rounds * _OBEYED), (rounds, machine.output())
        _tell("during the upgrade", f"three commands of four words, in each of {rounds} rounds")

    def _listening(self, machine: Machine) -> str:
        status = machine.status("a model", lambda status: status["running"] and status["microphone_db"] is not None)
        return str(status["model_sha256"])

    def _flash(self, machine: Machine, model: Path) -> str:
        run(BIN / "saygo", "flash", model, "--force", "--port", machine.cable.laptop)
        return self._listening(machine)

    def _obeys(self, machine: Machine) -> None:
        self._listening(machine)
        before = len(machine.output())
        machine.shell(_playing("commands"))
        assert machine.output()[before:] == _OBEYED, machine.output()
        status = machine.status("its load", bool)
        memory = machine.shell("grep VmHWM /proc/$(systemctl show --value -p MainPID saygo)/status | xargs")
        _tell("three commands of four words", f"load {status['load_percent']}%, {memory}, faults {status['faults']}")

    def _add_speech(self, boot: Path) -> None:
        (boot / "check").mkdir(exist_ok=True)
        for name, words in (("commands", ["enable", "open", "seven", "next"]), ("help", ["cancel"])):
            pause = np.zeros(2 * RATE)
            said = [part for word in words for part in (_audio(_takes(self._corpus / word)[8]), pause)]
            audio = np.concatenate([pause, *said])
            _wav(boot / "check" / f"{name}.wav", audio + np.random.default_rng(0).normal(0, 3e-4, len(audio)))

    def _model(self, profile: Path, count: int, variables: dict[str, str] | None = None) -> Path:
        """Enrol one real speaker with so many takes, and export the model."""
        takes, model = profile.with_suffix(".takes"), profile.with_suffix(".saygo")
        for folder in (profile, takes):
            shutil.rmtree(folder, ignore_errors=True)
        for name, word in _WORDS.items():
            (takes / name).mkdir(parents=True)
            for path in _takes(self._corpus / word)[:count]:
                shutil.copy(path, takes / name)
        environment = os.environ | (variables or {})
        run(BIN / "saygo", "init", profile, "--words", ",".join(_WORDS), env=environment)
        text = (settings := profile / "profile.toml").read_text()
        text = text.replace("outputs = []", 'outputs = ["line:/dev/ttyUSB0"]')
        settings.write_text(text.replace('name = "help"\n', 'name = "help"\naction = "alarm"\n'))
        for step in (("import", profile, takes), ("adapt", profile), ("export", profile, "-o", model)):
            run(BIN / "saygo", *step, env=environment, stderr=subprocess.DEVNULL)
        return model


def _finish_installing(machine: Machine, card: Card) -> None:
    wait_for("the restart", lambda: not machine.is_on or "failed" in card.log()[:60], _INSTALL_MINUTES)
    assert card.log().startswith("Saygo is installed.\n"), card.log()
    assert "Out of memory" not in card.console()
    _tell("the card says", "Saygo is installed.")


def _takes(folder: Path) -> list[Path]:
    return sorted(folder.glob("00000001_*"))


def _audio(path: Path) -> np.ndarray:
    return read_clip(path, max_seconds=10)


def _wav(path: Path, audio: np.ndarray) -> Path:
    soundfile.write(path, audio, RATE)
    return path


def _playing(name: str) -> str:
    return f"aplay --quiet -D plughw:Loopback,0,0 {_THERE}/{name}.wav"


def _tell(what: str, finding: str) -> None:
    print(f"{time.strftime('%H:%M')}  {what}: {finding}", flush=True)


def main() -> None:
    stages = ("install", "use", "compare", "count", "gadget", "old", "upgrade")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, metavar="CORPORA", help="holds train/ and eval/")
    parser.add_argument("work", type=Path, help="a short path, with no spaces or commas, and 15 GB free")
    parser.add_argument("stages", nargs="*", metavar="STAGE", default=stages)
    options = parser.parse_args()
    if sys.platform != "linux" or os.geteuid() or not set(options.stages) <= set(stages):
        parser.error(f"Run this as root on Debian, with any of these stages: {' '.join(stages)}")
    (work := options.work.resolve()).mkdir(parents=True, exist_ok=True)
    run("sh", _REPOSITORY / "tools" / "system-packages.sh", *_PACKAGES.split())
    if not (work / "root.img").exists():
        run("sh", Path(__file__).with_name("root.sh"), work)
    check = Check(subfolder(options.corpora, "eval"), work)
    for stage in options.stages:
        _tell(stage, "begun")
        getattr(check, stage)()
        _tell(stage, "passed")


if __name__ == "__main__":
    main()
