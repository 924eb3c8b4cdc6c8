"""`saygo card`: puts Saygo, and perhaps a first model, on a card that Imager has written."""

import re
from dataclasses import dataclass
from pathlib import Path

from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from trainer.board.release import Release
from trainer.card.first_start import first_start_files, uses_cloud_init
from trainer.card.partition import board_log, check_card, is_unused, text_of
from trainer.card.program import board_file, packed_program
from trainer.editing.things import wished
from trainer.profile.folder import Profile
from trainer.profile.remote_file import needed_buttons

_NEXT = (
    "Eject the card, put it in the board, and plug in the microphone and then the power. The board needs the "
    "internet while it installs Saygo, and restarts once when it has finished. Allow half an hour."
)
_IMAGERS_FILES = ("user-data", "network-config", "firstrun.sh", "custom.toml", "rpi-preseed.toml")
_WIFI = re.compile(r"^[^#\n]*(access-points|set_wlan|ssid)", re.MULTILINE)
_USER = re.compile(r"^(users?:|\[user\]|[^#\n]*userconf)", re.MULTILINE)
_NO_WIFI = "The card has no Wi-Fi settings, so the board needs a network cable while it installs Saygo."
_NO_USER = "The card has no user name, so nobody can log in to the board, or reach it over the network."
_OLD_IMAGER = "If you gave Imager these, it is too old to save them: write the card again with Imager 2 or later."


@dataclass(frozen=True)
class PreparedCard:
    lines: list[str]
    warnings: list[str]


def prepare_card(boot: Path, profile: Path | None = None, *, with_model: bool = True) -> PreparedCard:
    """Everything that can be refused is, before the first write. Files that are already right are not touched."""
    check_card(boot)
    first_start = first_start_files(boot)
    release = Release.of_folder(profile) if profile and with_model else None
    infrared = profile is not None and _wants_infrared(Profile.open(profile))
    own = {f"saygo/{name}": content for name, content in _own_files(release, infrared=infrared).items()}
    warnings = [*_card_warnings(boot), *(_model_warnings(boot, release) if release else [])]
    # The first start's files come last, so that a card pulled out early starts as Imager left it.
    changed = _write(boot, own | first_start)
    if release and release.source and not board_log(boot):
        release.source[0].note_flashed(release.source[1])
    model = f"with a first model ({release.label})" if release else "with no model. Send one once the board has started"
    unchanged = [] if changed else ["The card was already prepared, so nothing was changed."]
    return PreparedCard([f"Saygo is on the card, {model}.", *unchanged, _NEXT], warnings)


def _wants_infrared(profile: Profile) -> bool:
    return bool(needed_buttons(profile.settings)) or "television" in wished(profile)


def _own_files(release: Release | None, *, infrared: bool) -> dict[str, bytes | None]:
    """None stands for a file that must not be there, such as the model of whoever the card was last prepared for."""
    return {
        "program.tar.gz": packed_program(),
        "install-options": b"--infrared on\n" if infrared else b"",
        "model-name": release.label.encode(errors="replace") if release else None,
        "model.saygo": release.content if release else None,
        **{name: board_file(name) for name in ("saygo-card.service", "first-boot.sh")},
    }


def _write(boot: Path, files: dict[str, bytes | None]) -> bool:
    changed = False
    try:
        (boot / "saygo").mkdir(exist_ok=True)
        for name, content in files.items():
            path = boot / name
            if content == (path.read_bytes() if path.exists() else None):
                continue
            changed = True
            if content is None:
                path.unlink()
            else:
                write_atomically(path, content)
    except (OSError, SaygoError) as error:
        cause = getattr(error.__cause__ or error, "strerror", error)
        raise SaygoError(
            f"The card cannot be written to ({cause}). Check that it is still plugged in, is not full, and that the "
            "switch on its side is not at Lock. Then try again."
        ) from error
    return changed


def _card_warnings(boot: Path) -> list[str]:
    found, user_data = [], text_of(boot / "user-data")
    if uses_cloud_init(boot) and not is_unused(boot) and not board_log(boot):
        found.append(
            "This card seems to have been in a board before, and then Saygo will not install itself. "
            "Write it again in Raspberry Pi Imager, and add Saygo before its first start."
        )
    if is_unused(boot):
        found += _missing_settings(boot)
    if re.search(r"^\s*enable_usb_gadget:\s*true", user_data, re.MULTILINE):
        found.append(
            "Imager's USB gadget mode is on. On a Pi 4 or 5, Saygo takes that socket over for its own cable. On a "
            "Pi Zero it stops a USB microphone from working, so write the card again with it off."
        )
    return found


def _missing_settings(boot: Path) -> list[str]:
    settings = "\n".join(text_of(boot / name) for name in _IMAGERS_FILES)
    has_user = bool(_USER.search(settings)) or any(boot.glob("userconf*"))
    if _WIFI.search(settings):
        return [] if has_user else [_NO_USER]
    return [_NO_WIFI] if has_user else [f"{_NO_WIFI} {_NO_USER} {_OLD_IMAGER}"]


def _model_warnings(boot: Path, release: Release) -> list[str]:
    found = [*filter(None, [release.worse]), *release.objections({})]  # With no board, these are the export's findings.
    if not release.model.adapted:
        found.append("Saygo has not been taught this voice yet. Once it has been, send the new model to the board.")
    if board_log(boot):
        found.append("This card has been in a board. If that board has a model, it keeps it and ignores this one.")
    return found
