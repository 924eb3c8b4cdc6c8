"""Measure what "Fix this word" buys: whether a missed command is listed, and what one such take mends.

The voices are real and acted. Each speaker enrols plainly, and is then heard angry and fearful.
"""

import collections
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from device.audio.format import BLOCK
from device.control.feedback import Feedback
from device.control.machine import Machine
from device.control.pilot import Pilot, Utterance
from device.model.file import Model
from tools.common.measuring import Bench, Figures, Tally, measure, shares
from tools.recognition import changed
from tools.recognition.acceptance import RATE, load
from tools.recognition.changed import EVEN, Clip, Speaker
from tools.recognition.home import Home
from trainer.adaptation.adapt import adapt
from trainer.export.export import build
from trainer.profile.folder import Profile
from trainer.recording.recording import as_wav

_TELEVISION_MINUTES = 10


def _utterances(model: Model, audio: np.ndarray) -> list[Utterance]:
    pilot = Pilot(model, Machine(model.control), Feedback())
    pilot.keeps_audio = True
    return [
        event
        for end in range(BLOCK, len(audio), BLOCK)
        for event in pilot.listen(audio[end - BLOCK : end].astype(np.float32), end / RATE, end / RATE)
        if isinstance(event, Utterance)
    ]


def _heard(profile: Profile, clips: Sequence[Clip]) -> dict[Clip, list[Utterance]]:
    adapt(profile)
    model = build(profile).model
    return {clip: _utterances(model, changed.in_its_room(load(clip.path), np.random.default_rng(0))) for clip in clips}


def _obeyed(utterances: Sequence[Utterance]) -> list[str | None]:
    return [each.decision.command for each in utterances if each.decision.accepted]


def _enrolled(speaker: Speaker, folder: Path) -> Profile:
    profile, takes = Profile.create(folder, speaker.words), speaker.enrolled("plain")
    for command in profile.settings.commands:
        for clip in takes[command.name]:
            profile.add_take(command, speaker.house.data.wav(clip.path).read_bytes())
    return profile


def _mend(speaker: Speaker, profile: Profile, tally: Tally) -> None:
    upset = [clip for clip in speaker.takes if clip.manner not in EVEN and clip.word in speaker.words]
    others = [clip for clip in speaker.takes if clip.word not in speaker.words]
    before, later = _heard(profile, upset + others), list[Clip]()
    for command in profile.settings.commands:
        failed = [clip for clip in upset if clip.word == command.name and not _obeyed(before[clip])]
        listed = {clip: each for clip in failed for each in before[clip] if each.missed}
        tally["a missed command is listed"] += [clip in listed for clip in failed]
        tally["under the right word"] += [each.decision.command == command.name for each in listed.values()]
        if (first := next(iter(listed), None)) and (audio := listed[first].audio) is not None:
            profile.add_take(command, as_wav(audio))
            later += [clip for clip in failed if clip != first]
    after = _heard(profile, later + others)
    for clip in later:
        tally["the word's other misses that one take mends"].append(_obeyed(after[clip]) == [clip.word])
    for name, heard in (("before", before), ("after", after)):
        tally[f"other words obeyed, {name}"] += [bool(_obeyed(heard[clip])) for clip in others]


def mending(bench: Bench) -> Figures:
    tally: Tally = collections.defaultdict(list)
    house, from_talk = Home.of(bench), []
    talk = 0.02 * house.television(60 * _TELEVISION_MINUTES * RATE, np.random.default_rng(0))
    for speaker in changed.speakers(house):
        if any(clip.manner not in EVEN for clip in speaker.takes):
            _mend(speaker, profile := _enrolled(speaker, bench.scratch / speaker.name), tally)
            from_talk.append(sum(each.missed for each in _utterances(build(profile).model, talk)))
    return shares(tally) | {"listed in an hour of television": round(np.mean(from_talk) * 60 / _TELEVISION_MINUTES, 1)}


if __name__ == "__main__":
    measure(__doc__, mending)
