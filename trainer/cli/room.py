"""The command that teaches Saygo the sound of a ventilator or of motors."""

import argparse
import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from trainer.cli.options import Commands, add_ways_to_board, wait_for_enter
from trainer.common.progress import progress_bar

if TYPE_CHECKING:
    from device.features.filterbank import Floats

_MOST_FILE_SECONDS = 120


def register(commands: Commands) -> None:
    command = commands.add("room", _room, "teach a ventilator's or a motor's sound, so that it halts nothing")
    way = add_ways_to_board(command)
    way.add_argument("--microphone", metavar="NAME", help="listen on this computer, if Saygo runs here")
    way.add_argument(
        "--files", nargs=2, type=Path, metavar=("ROOM", "VOICE"), help="recordings from the microphone that Saygo uses"
    )
    way.add_argument("--forget", action="store_true", help="let every sound halt again")


def _room(options: argparse.Namespace) -> None:
    from device.control.spectra import SpectrumMeter
    from trainer.editing import room_teaching as teaching
    from trainer.profile.decoding import read_recording
    from trainer.profile.folder import Profile
    from trainer.profile.room_file import forget_room

    if options.forget:
        forget_room(options.profile)  # First, since a damaged one keeps the profile from opening.
    profile = Profile.open(options.profile)
    if options.forget:
        print("The room's sound is forgotten. Flash again.")
    elif options.files:
        room, voice = (SpectrumMeter().push(read_recording(p, max_seconds=_MOST_FILE_SECONDS)) for p in options.files)
        print(teaching.teach_room(profile, teaching.learn_room(room), voice))
    else:
        with _listener(options) as listen:
            wait_for_enter(teaching.ROOM_PROMPT)
            spectra = teaching.learn_room(listen(teaching.ROOM_SECONDS))
            wait_for_enter(teaching.VOICE_PROMPT)
            print(teaching.teach_room(profile, spectra, listen(teaching.VOICE_SECONDS)))


@contextlib.contextmanager
def _listener(options: argparse.Namespace) -> Iterator[Callable[[int], "Floats"]]:
    """Yield a function that gives the band powers of the next so many seconds."""
    from trainer.board import session
    from trainer.board.room_listening import listen_to_room

    def on_board(seconds: int) -> "Floats":
        with progress_bar("Listening", unit="s") as progress:
            return listen_to_room(client, seconds, progress)

    if options.microphone is not None:
        yield lambda seconds: _on_this_computer(options.microphone, seconds)
    else:
        with session.connected(options.port, options.ssh) as client:
            yield on_board


def _on_this_computer(name: str, seconds: int) -> "Floats":
    import numpy as np

    from device.audio.microphone import Microphone
    from device.control.spectra import FRAMES_PER_SECOND, SpectrumMeter

    meter, heard = SpectrumMeter(), []
    with Microphone(name) as blocks, progress_bar("Listening", unit="s") as progress:
        for block in blocks:
            heard += list(meter.push(block))
            progress(len(heard) // FRAMES_PER_SECOND, seconds)
            if len(heard) >= seconds * FRAMES_PER_SECOND:
                break
    return np.array(heard)
