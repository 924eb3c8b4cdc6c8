"""What goes into the control state machine, and what comes out."""

import math
from dataclasses import dataclass, field

from firmware_bridge.outputs.receiver import Signal

LATE_SECONDS = 1.0  # A command that cannot be carried out within this is dropped.
# Levels of other voices, in decibels over a command's peak.
SILENCE = -math.inf
NEAR_DB = -12.0  # A louder one is as near as the user.


@dataclass(frozen=True)
class Heard:
    """A recognised command, with its times on the machine's clock."""

    command: str
    start: float
    end: float
    decided: float  # when the audio that settled it was captured
    surplus: float = math.inf  # confidence over the threshold
    digits: str | None = None
    before_db: float = SILENCE  # the loudest voice just before it, other than a command
    after_db: float = SILENCE  # the loudest voice since its end
    confirmed: bool = False


@dataclass(frozen=True)
class Announce:
    """A command that Saygo carries out itself, told to the outputs for their interest."""

    command: str
    hushes: bool = field(default=False, compare=False)  # whether it cuts off Saygo's own speech


@dataclass(frozen=True)
class Note:
    """An event for the log and the screen."""

    event: str
    detail: str = ""
    of_output: bool = field(default=False, compare=False)  # for a fault


@dataclass(frozen=True, eq=False)
class Order:
    """A command or a switching that an output must take before the user is told that it is done."""

    command: str = ""  # none if Saygo acts by itself
    digits: str | None = None
    appliance: str = ""
    on: bool = False
    sentence: str = ""  # to be spoken aloud
    cause: str = ""  # why Saygo switches something, if the user should be told though no command says so

    def __str__(self) -> str:
        return f"{self.appliance} {'on' if self.on else 'off'}" if self.appliance else self.command


Effect = Announce | Order | Signal | Note
