"""The conditions that a take is copied into. Each state gets a Gaussian for each, so that none blurs another."""

from dataclasses import dataclass, replace

from trainer.augmentation.variation import Variation

PLAIN, ROOM, TALK, TIRED, WHISPER = CONDITIONS = range(5)

# The same person on another day.
_EVERYDAY = Variation(
    pitch_spread=0.025,
    retimed=0.5,
    tempo=(0.8, 1.3),
    slurred=0.2,
    severity=0.5,
    reverberant=0.2,
    noisy=0.3,
    snr_db=(18, 30),
    colour_db=3,
    telephone=0.04,
    level_db=(-48, -12),
)
_SHOUTED = replace(_EVERYDAY, effort=(0.4, 1), tempo=(0.7, 1.3), clipped=0.3)
_BAD_ROOM = replace(_EVERYDAY, slurred=0, reverberant=0.8, noisy=1, snr_db=(5, 18))
_FAR = replace(_BAD_ROOM, reverberant=1, snr_db=(10, 22))
_OVER_TALK = replace(_EVERYDAY, noisy=1, snr_db=(6, 18))
_TIRED = replace(_EVERYDAY, retimed=1, tempo=(1.3, 2.6), slurred=0.9, severity=1.2, reverberant=0.1, noisy=0.2)
_BLOCKED = replace(_EVERYDAY, retimed=0, slurred=0, blocked=(25, 35))
_HELD = replace(_EVERYDAY, retimed=0, slurred=0, held=(30, 50))
_WHISPERED = replace(_EVERYDAY, whispered=True, slurred=0)


@dataclass(frozen=True)
class CopyPlan:
    """The recipe for one augmented copy: how the audio is varied, and the condition that it counts towards."""

    condition: int
    variation: Variation
    measured_room: bool = False


# The first few are a fair sample, for whatever has no time for them all.
PLANS = (
    CopyPlan(PLAIN, _EVERYDAY),
    CopyPlan(ROOM, _BAD_ROOM),
    CopyPlan(TIRED, _TIRED),
    CopyPlan(TALK, _OVER_TALK),
    CopyPlan(WHISPER, _WHISPERED),
    CopyPlan(ROOM, _FAR, measured_room=True),
    CopyPlan(PLAIN, _SHOUTED),
    CopyPlan(TIRED, _TIRED),
    CopyPlan(TALK, _OVER_TALK),
    CopyPlan(ROOM, _BAD_ROOM),
    CopyPlan(PLAIN, _SHOUTED),
    CopyPlan(TIRED, _TIRED),
    CopyPlan(WHISPER, _WHISPERED),
    CopyPlan(ROOM, _FAR, measured_room=True),
    CopyPlan(TALK, _OVER_TALK),
    CopyPlan(ROOM, _FAR, measured_room=True),
    CopyPlan(PLAIN, _SHOUTED),
    CopyPlan(TIRED, _BLOCKED),
    CopyPlan(TIRED, _BLOCKED),
    CopyPlan(TIRED, _HELD),
)
