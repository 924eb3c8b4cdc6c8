"""An emulated Cortex-A53 with a memory card, a cable to the laptop, a USB serial output and a microphone."""

import contextlib
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from firmware_bridge.errors import LinkError
from tools.common.link_bench import Cable
from trainer.board import session

SMALL_MEGABYTES = 480  # Linux then has about as much free as on a Zero 2 W.
_MODEL = "Raspberry Pi Zero 2 W (emulated)"
# On a busy host, a device may take longer to appear than systemd would wait for it.
_KERNEL_OPTIONS = "root=/dev/vda rw console=hvc0 quiet systemd.default_device_timeout_sec=1800"
_END = b"\nended with status "


def run(*command: object, **options: Any) -> str:
    return str(subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout)


def wait_for(what: str, condition: Callable[[], Any], minutes: float = 15) -> Any:
    deadline = time.monotonic() + 60 * minutes
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise SystemExit(f"Waited {minutes:g} minutes in vain for {what}.")
        time.sleep(1)
    return result


class Card:
    """Its two partitions are two files."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.root, self.boot = folder, folder / "root.img", folder / "boot.img"

    def image(self, root: Path, user_data: str) -> None:
        """Write it as Imager would."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        run("cp", "--sparse=always", root, self.root)
        run("mkfs.vfat", "-C", "-F", "32", "-n", "bootfs", self.boot, 128 * 1024)
        files = {"config.txt": "dtparam=audio=on\n", "cmdline.txt": "console=serial0,115200 rootwait resize\n"}
        files |= {"kernel8.img": "", "meta-data": "instance-id: card\n", "user-data": user_data}
        with self.mounted() as boot:
            for name, text in files.items():
                (boot / name).write_text(text)

    def copy(self, other: "Card") -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        run("cp", "-R", "--sparse=always", other.folder, self.folder)

    @contextlib.contextmanager
    def mounted(self) -> Iterator[Path]:
        """The boot partition as a laptop sees it. The machine must be off."""
        shutil.rmtree(folder := self.folder / "bootfs", ignore_errors=True)
        folder.mkdir()
        subprocess.run(
            ["mcopy", "-s", "-i", self.boot, "::*", folder], capture_output=True
        )  # A blank one has no files.
        before = set(folder.rglob("*"))
        yield folder
        for removed in sorted(before - set(folder.rglob("*")), reverse=True):
            run("mdeltree", "-i", self.boot, f"::{removed.relative_to(folder)}")
        run("mcopy", "-s", "-o", "-i", self.boot, *folder.iterdir(), "::")

    def log(self) -> str:
        return subprocess.run(["mtype", "-i", self.boot, "::saygo-log.txt"], capture_output=True, text=True).stdout

    def console(self) -> str:
        """What the machine last started from this card has shown."""
        return (self.folder / "console").read_text(errors="replace")


class Machine:
    """It is on from its making until `cut_power`, or until it restarts itself.

    If `timed`, its clock counts instructions, a nanosecond each. So Saygo meets its real limits on a 1 GHz core,
    however slow the emulation is.
    """

    def __init__(self, card: Card, system: Path, *, timed: bool, megabytes: int = SMALL_MEGABYTES) -> None:
        self.cable, self._output, self._socket = Cable(), card.folder / "output", card.folder / "shell"
        board = ["qemu-system-aarch64", "-cpu", "cortex-a53", "-m", megabytes, "-nodefaults", "-display", "none"]
        run(*board, "-machine", f"virt,dumpdtb={(tree := card.folder / 'tree')}", stderr=subprocess.DEVNULL)
        run("fdtput", "--type", "s", tree, "/", "model", _MODEL)
        options = f"""
            -machine virt -no-reboot -dtb {tree} -kernel {system / "kernel"} -initrd {system / "initrd"}
            -drive if=virtio,format=raw,file={card.root} -drive if=virtio,format=raw,file={card.boot}
            -netdev user,id=net,ipv6=off -device virtio-net-pci,netdev=net,romfile= -device virtio-rng-pci
            -chardev serial,id=link,path={self.cable.board} -serial chardev:link
            -chardev file,id=output,path={self._output} -device qemu-xhci -device usb-serial,chardev=output
            -chardev file,id=console,path={card.folder / "console"} -device virtio-serial-pci
            -device virtconsole,chardev=console
            -chardev socket,id=shell,path={self._socket},server=on,wait=off
            -device virtserialport,chardev=shell,name=shell
            {"-icount shift=0" if timed else ""}
        """
        command = [*board, *options.split(), "-append", _KERNEL_OPTIONS]
        self._process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL)
        self._shell: socket.socket | None = None

    @property
    def is_on(self) -> bool:
        return self._process.poll() is None

    def cut_power(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.cut_power()
        self.cable.close()

    def output(self) -> bytes:
        """All that the USB serial port has been sent since the start."""
        return self._output.read_bytes()

    def shell(self, command: str) -> str:
        """Run a command as root; return what it printed."""
        if self._shell is None:
            self._shell = socket.socket(socket.AF_UNIX)
            wait_for("qemu", lambda: self._shell and self._shell.connect_ex(str(self._socket)) == 0, 1)
            self._shell.settimeout(1800)
            greeting = self._shell.recv(64)  # What is sent before the shell has started would be lost.
            assert greeting.startswith(b"ready"), greeting
        self._shell.sendall(f"({command}) </dev/null 2>&1; printf '{_END.decode()}%03d' $?\n".encode())
        reply = b""
        while reply[-len(_END) - 3 : -3] != _END:
            if not (more := self._shell.recv(65536)):
                raise SystemExit(f"The machine went off during: {command}")
            reply += more
        text, _, status = reply.rpartition(_END)
        if int(status):
            raise SystemExit(f"This failed on the machine: {command}\n{text.decode(errors='replace')}")
        return text.decode().strip()

    def status(self, what: str, until: Callable[[dict[str, Any]], object]) -> dict[str, Any]:
        """Ask over the cable until the answer suits."""

        def suitable() -> dict[str, Any] | None:
            with contextlib.suppress(LinkError), session.connected(self.cable.laptop, None) as client:
                return status if until(status := session.status(client)) else None
            return None

        return dict(wait_for(what, suitable))
