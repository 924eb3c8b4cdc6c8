"""Failures of audio and models, and how a command line reports any failure."""

import contextlib
import os
import sys
from collections.abc import Callable

from firmware_bridge.errors import SaygoError


class AudioError(SaygoError):
    """Audio cannot be read or captured."""


class ModelError(SaygoError, ValueError):
    """A stored model is missing, damaged or too new."""


def exit_status(program: str, action: Callable[[], object]) -> int:
    """Run a command; a failure that the user can fix becomes one line on standard error."""
    for stream in (sys.stdout, sys.stderr):
        # A console that cannot show a command's name must not end the run.
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        action()
    except SaygoError as error:
        message = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit fails too.
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message = f"{place}{error.strerror or error}. Check the path, its permissions and the free space."
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    print(f"{program}: {' '.join(message.splitlines())}", file=sys.stderr)
    return 1
