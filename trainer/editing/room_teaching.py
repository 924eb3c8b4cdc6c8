"""Teaches Saygo a machine's sound that must not halt it, and checks that the user's softest voice still does."""

import warnings

import numpy as np
from scipy import ndimage
from scipy.cluster.vq import kmeans2

from device.control.halting import VOICE_FRAMES, lasting, stands_out_of_room, steady_noise
from device.control.spectra import FRAMES_PER_SECOND, decibels, from_decibels
from device.features.filterbank import Floats
from device.model.rules import Spectra
from firmware_bridge.errors import SaygoError
from trainer.common.remedies import FLASH
from trainer.profile.folder import Profile
from trainer.profile.room_file import write_room

ROOM_SECONDS, VOICE_SECONDS = 20, 15
ROOM_PROMPT = (
    f"For {ROOM_SECONDS} seconds, let the machine run while everyone keeps silent. "
    "For a chair's motors, drive it to and fro by hand all that time."
)
VOICE_PROMPT = (
    f"In the next {VOICE_SECONDS} seconds, have the user make the softest sound with which they might want to stop. "
    "Do it three times or more, with a pause between. Everyone else keeps silent."
)
_LEAST_ROOM_SECONDS = 10
_SPECTRA = 16
_QUANTILE = 0.9
_LEAST_SOUNDS = 3
_SAME_SOUND_FRAMES = 50


class RoomError(SaygoError):
    """A sound cannot safely be taught."""


def learn_room(powers: Floats) -> Spectra:
    """The spectra of a sound, from its band powers (T, ROOM_BANDS). It must repeat, which a voice does not."""
    if len(powers) < _LEAST_ROOM_SECONDS * FRAMES_PER_SECOND:
        raise RoomError(f"The room's recording is too short. Make it {ROOM_SECONDS} seconds long.")
    noise, middle = steady_noise(powers), len(powers) // 2
    for start, tested, known in ((0, powers[:middle], powers[middle:]), (middle, powers[middle:], powers[:middle])):
        if (unexplained := _halts(tested, noise, _codebook(known))).any():
            raise RoomError(
                f"A sound {(start + unexplained.argmax()) / FRAMES_PER_SECOND:.0f} seconds in was not like the rest, "
                "so nothing was taught. Try again with everyone silent. Talk and television cannot be taught."
            )
    return tuple(tuple(round(level, 1) for level in row) for row in decibels(_codebook(powers)).tolist())


def teach_room(profile: Profile, room: Spectra, voice: Floats) -> str:
    """Store the spectra if the user's soft sounds, as band powers (T, ROOM_BANDS), would halt over each of them."""
    halting = soft_sounds_that_halt(room, voice)
    if len(halting) < _LEAST_SOUNDS or not all(halting):
        heard = f"Only {sum(halting)} of the user's sounds would" if any(halting) else "None of the user's sounds would"
        raise RoomError(
            f"{heard} halt over that noise, so nothing was taught. Put the microphone nearer to the mouth and further "
            f"from the machine. Then do both steps again, with at least {_LEAST_SOUNDS} sounds."
        )
    write_room(profile.path, room)
    return f"The sound is taught, and all {len(halting)} of the user's soft sounds still halt over it. " + FLASH


def soft_sounds_that_halt(room: Spectra, voice: Floats) -> list[bool]:
    """For each sound that is not the room's, whether it would halt during every part of the room's."""
    if not room or len(voice) < FRAMES_PER_SECOND:
        return []
    spectra, noise = from_decibels(np.array(room)), steady_noise(voice)
    joined = ndimage.maximum_filter1d(_halts(voice, noise, spectra), _SAME_SOUND_FRAMES)
    sounds = [voice[span] for (span,) in ndimage.find_objects(ndimage.label(joined)[0])]
    return [all(_halts(np.maximum(sound, over), noise, spectra).any() for over in spectra) for sound in sounds]


def _halts(powers: Floats, noise: Floats, spectra: Floats) -> np.ndarray:
    return lasting(stands_out_of_room(powers, noise, spectra))


def _codebook(powers: Floats) -> Floats:
    """Cluster the frames, and give each cluster's upper level. Clicks too short to halt anything are left out."""
    levels = ndimage.grey_opening(decibels(powers).astype(float), size=(VOICE_FRAMES, 1))
    with warnings.catch_warnings(action="ignore"):  # A steady sound leaves clusters empty.
        _, clusters = kmeans2(levels, levels[_farthest_apart(levels)], minit="matrix")
    return from_decibels(np.array([np.quantile(levels[clusters == n], _QUANTILE, axis=0) for n in np.unique(clusters)]))


def _farthest_apart(levels: np.ndarray) -> list[int]:
    """Frames to start the clusters from, chosen so that a brief part of the sound gets one of its own."""
    chosen, distances = [0], np.full(len(levels), np.inf)
    while len(chosen) < _SPECTRA:
        distances = np.minimum(distances, np.linalg.norm(levels - levels[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return chosen
