"""Saygo's Python API. Only the names here are public; docs/api.md shows them in use."""

from saygo import _shadowing  # noqa: F401  It must come first, to name a file that would break the rest.

# isort: split
from firmware_bridge.errors import SaygoError
from firmware_bridge.version import __version__
from saygo._profile import Adaptation, Profile
from saygo._recogniser import SAMPLE_RATE, Decision, Recogniser, read_audio

__all__ = ["SAMPLE_RATE", "Adaptation", "Decision", "Profile", "Recogniser", "SaygoError", "__version__", "read_audio"]
